// Xu's model with a snapped switch. An argument makes its forward run fail.
#include <iostream>
#include <stdexcept>
#include <string>

#include "saltus.h"

int main(int argc, char **argv) {
    std::string mode = argc > 1 ? argv[1] : "";
    const double x0 = 0.2003, scale = 0.2;
    saltus_model model = {};
    model.x0 = &x0;
    model.inputs = model.outputs = 1;
    model.steps = 100;
    model.order = 1;
    model.input_names = "moisture";
    model.output_names = "final";
    model.input_scales = &scale;
    model.context = &mode;
    model.forward = [](const double *x, double *y, saltus_run *run) {
        const std::string &mode = *static_cast<std::string *>(run->context);
        std::cout << "integrating\n";
        if (mode == "refuse") throw std::domain_error("too dry");
        if (mode == "exit") exit(4);
        if (mode == "crash") abort();
        *y = *x;
        for (int k = 0; k < run->steps; k++) *y += (*y > 0.38 ? 0.5 : 1.0) / run->steps;
    };
    model.adjoint = [](const double *, const double *ybar, double *xbar, saltus_run *) {
        *xbar += *ybar;
    };
    model.exact = [](const double *x, double *y, saltus_run *) { *y = 0.69 + 0.5 * *x; };
    return saltus_serve(&model);
}
