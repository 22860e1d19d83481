"""A sensor's figures by EMVA 1288, from the shots of a calibration."""
