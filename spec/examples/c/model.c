/* Logistic growth, u' = r u (1 - u), by Euler's scheme. Build and audit it:
 *
 *     cc model.c -o model
 *     saltus audit -- ./model
 */
#include "saltus.h"

/* Each variable, its tangent and its adjoint. */
static saltus_real u = 0.2, u_d, u_b;
static saltus_real rate = 1.5, rate_d, rate_b;

static saltus_real step(saltus_real level, int steps) {
    return level + rate * level * (1 - level) / steps;
}

static void forward(saltus_run *run) {
    for (int k = 0; k < run->stop; k++) u = step(u, run->steps);
}

static void tangent(saltus_run *run) {
    for (int k = 0; k < run->stop; k++) {
        u_d += (rate * (1 - 2 * u) * u_d + u * (1 - u) * rate_d) / run->steps;
        u = step(u, run->steps);
    }
}

static void adjoint(saltus_run *run) {
    saltus_real *tape = malloc((run->stop + 1) * sizeof *tape);
    if (!tape) abort();
    tape[0] = u;
    for (int k = 0; k < run->stop; k++) tape[k + 1] = step(tape[k], run->steps);
    for (int k = run->stop - 1; k >= 0; k--) {
        rate_b += u_b * tape[k] * (1 - tape[k]) / run->steps;
        u_b += u_b * rate * (1 - 2 * tape[k]) / run->steps;
    }
    free(tape);
}

int main(void) {
    const saltus_real fraction[] = {0, 1};
    const saltus_variable variables[] = {
        {"u", SALTUS_INOUT, .value = &u, .tangent = &u_d, .adjoint = &u_b, .bounds = fraction},
        {"rate", SALTUS_IN, .value = &rate, .tangent = &rate_d, .adjoint = &rate_b},
    };
    const saltus_model model = {
        .variables = variables, .variable_count = 2,
        .routines = {.forward = forward, .tangent = tangent, .adjoint = adjoint},
        .steps = 50, .order = 1, .can_stop = 1,
    };
    return saltus_serve(&model);
}
