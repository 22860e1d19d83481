/* A stand-in for the runtime class Windows.UI.ViewManagement.UISettings, which Wine 8 lacks.
   Qt asks it for the system's colours as it starts, and aborts without an answer. */

#include <windows.h>

typedef struct { BYTE alpha, red, green, blue; } Colour;
enum { BACKGROUND, FOREGROUND }; /* All other kinds are shades of the accent. */

static HRESULT WINAPI query_interface(void *self, const IID *wanted, void **result) {
    *result = self;
    return S_OK;
}

static ULONG WINAPI count_references(void *self) { return 2; /* Both objects live for ever. */ }

static HRESULT WINAPI not_implemented(void) { return E_NOTIMPL; }

/* Every runtime object's table of methods begins with those of IInspectable. */
#define INSPECTABLE query_interface, count_references, count_references, \
                    not_implemented, not_implemented, not_implemented

static HRESULT WINAPI get_colour_value(void *self, int kind, Colour *result) {
    static const Colour white = {255, 255, 255, 255}, black = {255}, blue = {255, 40, 110, 200};
    *result = kind == BACKGROUND ? white : kind == FOREGROUND ? black : blue;
    return S_OK;
}

/* IUISettings3. Its last two methods are for hearing of changes. */
static void *settings_methods[] = {INSPECTABLE, get_colour_value, not_implemented, not_implemented};
static void *settings = settings_methods;

static HRESULT WINAPI activate_instance(void *self, void **result) {
    *result = &settings;
    return S_OK;
}

static void *factory_methods[] = {INSPECTABLE, activate_instance};
static void *factory = factory_methods;

__declspec(dllexport) HRESULT WINAPI DllGetActivationFactory(void *class_name, void **result) {
    *result = &factory;
    return S_OK;
}
