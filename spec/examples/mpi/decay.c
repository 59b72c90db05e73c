/* Cells that decay at one shared rate, u' = -k u^2, dealt out among the ranks. The output is their
 * total. With the argument `forgetful`, the adjoint does not sum the rate's share across ranks:
 * it is right on one rank, and wrong on two. */
#include <mpi.h>

#include "saltus.h"

enum { CELLS = 8, RATE = CELLS };

typedef struct {
    int rank, ranks, forgetful;
} layout;

static void forward(const double *x, double *y, saltus_run *run) {
    const layout *world = run->context;
    for (int i = world->rank; i < CELLS; i += world->ranks) {
        double u = x[i];
        for (int k = 0; k < run->steps; k++) u -= x[RATE] * u * u / run->steps;
        y[0] += u;
    }
    MPI_Allreduce(MPI_IN_PLACE, y, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static void adjoint(const double *x, const double *ybar, double *xbar, saltus_run *run) {
    const layout *world = run->context;
    double *u = malloc(run->steps * sizeof *u);
    if (!u) abort();
    for (int i = world->rank; i < CELLS; i += world->ranks) {
        u[0] = x[i];
        for (int k = 1; k < run->steps; k++)
            u[k] = u[k - 1] - x[RATE] * u[k - 1] * u[k - 1] / run->steps;
        xbar[i] = ybar[0];
        for (int k = run->steps - 1; k >= 0; k--) {
            xbar[RATE] -= xbar[i] * u[k] * u[k] / run->steps;
            xbar[i] *= 1 - 2 * x[RATE] * u[k] / run->steps;
        }
    }
    free(u);
    int summed = world->forgetful ? CELLS : CELLS + 1;
    MPI_Allreduce(MPI_IN_PLACE, xbar, summed, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    layout world = {.forgetful = argc > 1 && strcmp(argv[1], "forgetful") == 0};
    MPI_Comm_rank(MPI_COMM_WORLD, &world.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &world.ranks);

    const double x0[] = {1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 0.8};
    saltus_model model = {
        .x0 = x0, .inputs = CELLS + 1, .outputs = 1, .steps = 50, .order = 1,
        .forward = forward, .adjoint = adjoint, .input_names = "u:8, rate", .context = &world,
    };
    int status = saltus_serve_mpi(&model, MPI_COMM_WORLD);
    MPI_Finalize();
    return status;
}
