// Samples the state of one qubit from its six Pauli counts, with no Python.
#include <cstdio>
#include <rhobar/estimate.hpp>
#include <rhobar/model/pauli.hpp>

int main() {
  rhobar::Model model = rhobar::pauli_model(1);
  model.counts << 7, 3,  // Z
      7, 3,              // X
      0, 10;             // Y

  rhobar::Options options;
  options.seed = 1;
  options.goal.ess = 10000;
  const rhobar::Estimate result = rhobar::estimate(model, options);

  const rhobar::ComplexMatrix rho = result.mean();
  const double y = 2 * rho(1, 0).imag();
  std::printf("x = %.2f, y = %.2f, z = %.2f, R-hat = %.3f\n", 2 * rho(1, 0).real(), y,
              2 * rho(0, 0).real() - 1, result.samples.worst.rhat);
  const double exact_y = -0.730730;  // From the closed form.
  return result.samples.converged && std::abs(y - exact_y) < 0.01 ? 0 : 1;
}
