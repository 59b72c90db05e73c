/* w = z^2 for two complex numbers, which travel as pairs of reals. */
#include <complex.h>

#include "saltus.h"

static void forward(const double *x, double *y, saltus_run *run) {
    const double complex *z = (const double complex *)x;
    (void)run;
    for (int k = 0; k < 2; k++) ((double complex *)y)[k] = z[k] * z[k];
}

static void adjoint(const double *x, const double *ybar, double *xbar, saltus_run *run) {
    const double complex *z = (const double complex *)x, *wbar = (const double complex *)ybar;
    (void)run;
    for (int k = 0; k < 2; k++) ((double complex *)xbar)[k] = conj(2 * z[k]) * wbar[k];
}

int main(void) {
    const double complex z0[] = {1 + 2 * I, 0.5 - I};
    saltus_model model = {
        .x0 = (const double *)z0, .inputs = 4, .outputs = 4, .forward = forward, .adjoint = adjoint,
        .input_names = "z:complex[2]", .output_names = "w:complex[2]",
    };
    return saltus_serve(&model);
}
