// The adaptive bilateral filter in one pass, so that no weight goes back to the host.
// methods/bilateral/opencl.py defines RADIUS, CHANNELS, SEPARABLE, ROWS, COLUMNS, IN_LOCAL and the
// limits. The equations are those of adaptive.py and separable_kernel.py there.

#define SIDE (2 * RADIUS + 1)
#define TILE_COLUMNS (COLUMNS + 2 * RADIUS)
#define TILE_SIZE ((ROWS + 2 * RADIUS) * TILE_COLUMNS)

#if CHANNELS == 1
typedef float pixel;
#define READ(values, at, plane) values[at]
#else
typedef float3 pixel;
#define READ(values, at, plane) \
    (float3)(values[at], values[(at) + (plane)], values[(at) + 2 * (plane)])
#endif

// A group may reach past the image. What it works out there is never stored.
#define PLACE(y, x) (min(top + (y), rows - 1) * stride + min(left + (x), stride - 1))
#if IN_LOCAL
#define PIXEL(y, x) READ(tile, (y) * TILE_COLUMNS + (x), TILE_SIZE)
#else
#define PIXEL(y, x) READ(planes, PLACE(y, x), rows * stride)
#endif

// A column's sums: Σ w, Σ w e, and the upper triangle of Σ w e eᵀ.
#define MOMENTS (CHANNELS == 1 ? 3 : 10)
#define MOMENT(n, y, x) moments[((n) * ROWS + (y)) * TILE_COLUMNS + (x)]

float likeness(pixel difference, float beta) {
    return exp2(fmax(-M_LOG2E_F * beta * dot(difference, difference), LEAST_EXPONENT));
}

__kernel __attribute__((reqd_work_group_size(COLUMNS, ROWS, 1)))
void adaptive_bilateral(
    __global const float *planes, __constant float *taps, __global const float *falloffs,
    __global float *out, const int height, const int width, const float beta
) {
    const int rows = height + 2 * RADIUS, stride = width + 2 * RADIUS;
    const int top = get_group_id(1) * ROWS, left = get_group_id(0) * COLUMNS;
    const int y = get_local_id(1), x = get_local_id(0);

#if IN_LOCAL
    __local float tile[CHANNELS * TILE_SIZE];
    for (int at = y * COLUMNS + x; at < TILE_SIZE; at += ROWS * COLUMNS) {
        const int from = PLACE(at / TILE_COLUMNS, at % TILE_COLUMNS);
        for (int c = 0; c < CHANNELS; c++)
            tile[c * TILE_SIZE + at] = planes[c * rows * stride + from];
    }
    barrier(CLK_LOCAL_MEM_FENCE);
#endif

#if SEPARABLE
    __local float moments[MOMENTS * ROWS * TILE_COLUMNS];
    for (int column = x; column < TILE_COLUMNS; column += COLUMNS) {
        const pixel middle = PIXEL(y + RADIUS, column);
        float sum = 0;
        pixel first = 0, squares = 0, products = 0;
        for (int k = 0; k < SIDE; k++) {
            const pixel e = PIXEL(y + k, column) - middle;
            const float weight = taps[k] * likeness(e, beta);
            sum += weight;
            first += weight * e;
            squares += weight * e * e;
#if CHANNELS == 3
            products += weight * e * e.yzx;
#endif
        }
        MOMENT(0, y, column) = sum;
#if CHANNELS == 1
        MOMENT(1, y, column) = first;
        MOMENT(2, y, column) = squares;
#else
        const float all[9] = {first.x, first.y, first.z, squares.x, squares.y, squares.z,
                              products.x, products.y, products.z};
        for (int n = 0; n < 9; n++)
            MOMENT(1 + n, y, column) = all[n];
#endif
    }
    barrier(CLK_LOCAL_MEM_FENCE);
#endif

    const pixel own = PIXEL(y + RADIUS, x + RADIUS);
    float total = 0;
    pixel pull = 0;
#if SEPARABLE
    for (int k = 0; k < SIDE; k++) {
        const int at = y * TILE_COLUMNS + x + k, plane = ROWS * TILE_COLUMNS;
        const pixel d = PIXEL(y + RADIUS, x + k) - own, first = READ(moments, at + plane, plane);
        pixel second = d * READ(moments, at + (1 + CHANNELS) * plane, plane);
#if CHANNELS == 3
        const pixel products = READ(moments, at + 7 * plane, plane);
        second += products * d.yzx + products.zxy * d.zxy;
#endif
        const float weight = taps[k] * likeness(d, beta);
        const float count = moments[at] - 2 * beta * dot(d, first);
        total += weight * count;
        pull += weight * (d * count + first - 2 * beta * second);
    }
#else
    for (int j = 0; j < SIDE; j++)
        for (int k = 0; k < SIDE; k++) {
            const pixel d = PIXEL(y + j, x + k) - own;
            const float weight = taps[j] * taps[k] * likeness(d, beta);
            total += weight;
            pull += weight * d;
        }
#endif
    const pixel change = total < LEAST_TOTAL ? (pixel)0 : pull / total;

    // Eq. 3: the Gaussian whose weights have the same sum. Its tap k is falloff to the power k².
    const float position =
        clamp((sqrt(fmax(total, 1.0f)) - 1) * (TABLE / (2.0f * RADIUS)), 0.0f, (float)TABLE);
    const int index = (int)position;
    float odd_power = fmax(mix(falloffs[index], falloffs[index + 1], position - index), 1e-12f);
    const float square = odd_power * odd_power;
    float gaussian[RADIUS + 1];
    gaussian[0] = 1;
    for (int k = 1; k <= RADIUS; k++) {
        gaussian[k] = fmax(gaussian[k - 1] * odd_power, 1e-12f);
        odd_power = fmax(odd_power * square, 1e-12f);
    }
    pixel blur = 0;
    for (int j = 0; j < SIDE; j++) {
        pixel line = PIXEL(y + j, x + RADIUS) - own;
        for (int k = 1; k <= RADIUS; k++) {
            const pixel before = PIXEL(y + j, x + RADIUS - k), after = PIXEL(y + j, x + RADIUS + k);
            line += gaussian[k] * ((before - own) + (after - own));
        }
        blur += gaussian[abs(j - RADIUS)] * line;
    }

    // Eq. 4.
    const pixel result = dot(blur, change) < 0 ? own : own + change;
    if (top + y < height && left + x < width) {
        const int at = (top + y) * width + left + x;
#if CHANNELS == 1
        out[at] = result;
#else
        out[at] = result.x;
        out[at + height * width] = result.y;
        out[at + 2 * height * width] = result.z;
#endif
    }
}
