// The local fit's algebra for several states at once, and whole analyses under the sanitizers.
#pragma once

#include <rhobar/analyse.hpp>
#include <rhobar/model/pauli.hpp>

#include "check.hpp"

// Three qubits' states that share five unknowns: the quadratic, and its matrix in full.
inline std::pair<rhobar::Quadratic, rhobar::Matrix> three_states(rhobar::Random& random) {
  using namespace rhobar;
  Matrix slopes = Matrix::Zero(30, 17);
  for (Index row = 0; row < 30; ++row) {
    const Vector own = random.normal(9);
    for (Index k = 0; k < 9; ++k) slopes(row, k < 4 ? row / 10 * 4 + k : 8 + k) = own[k];
  }
  const Matrix whole = column_gram(slopes), trace = StateAxes(pauli_model(1)).constraints();
  Quadratic quadratic{{}, block_of(whole, 12, 12, 5, 5), 8 * random.normal(17)};
  for (Index first = 0; first < 12; first += 4)
    quadratic.states.push_back(
        {block_of(whole, first, first, 4, 4), block_of(whole, first, 12, 4, 5), trace});
  return {quadratic, whole};
}

// At a maximum, the slope that is left on each state is a multiple of 1 less a pressure, which is
// positive and acts only where the state is zero.
inline void fits_several_states() {
  using namespace rhobar;
  Random random(1, 0);
  const auto [quadratic, whole] = three_states(random);
  const StateAxes axes(pauli_model(1));
  const Planar mixed(maximally_mixed(2));
  Monitor monitor;
  const PositiveStep positive = positive_step(quadratic, {mixed, mixed, mixed}, monitor);
  for (const bool is_positive : {false, true}) {
    const Vector step = is_positive ? positive.step : quadratic.factorised().solve(quadratic.slope);
    const Vector left = quadratic.slope - as_vector(product(whole, as_column(step)));
    double worst = dot(&left[12], &left[12], 5), least = kInfinity, pressed = 0;
    for (Index first = 0; first < 12; first += 4) {
      const Planar rho = plus(mixed, 1, axes.matrix(&step[first]));
      const Vector pressures = Eigensystem(axes.pressure(rho, axes.matrix(&left[first]))).values;
      worst = std::max({worst, std::abs(rho.real(0, 0) + rho.real(1, 1) - 1), -pressures[0]});
      least = std::min(least, Eigensystem(rho).values[0]);
      pressed = std::max(pressed, pressures[1]);
      if (is_positive) worst += positive.faces[first / 4].holds(0) != (pressures[1] > 1e-2);
    }
    check(worst < 1e-4, "the conditions of a maximum for several states");
    check(is_positive ? least > 0 && pressed > 1 : least < 0 && pressed < 1e-8,
          "positivity of several states");
  }
}

// `model` has the counts of a sound apparatus.
inline void finds_a_wrong_count(rhobar::Model model) {
  using namespace rhobar;
  const Options options{.chains = 2, .goal = {.draws = 20}};
  model.constant_source = true;
  const Analysis sound = analyse(model, options);
  check(!sound.model->model().has_faults() && sound.fit.fits() && !sound.ideal,
        "no fault in sound counts");
  model.counts(4, 0) += 300;
  model.faults = {{"wander", 0.01}, {"throughput"}};
  const Analysis found = analyse(model, options);
  const auto wrong = std::find_if(found.causes.begin(), found.causes.end(),
                                  [](const Cause& cause) { return cause.name == "wrong_count"; });
  check(wrong != found.causes.end() && wrong->probability > 0.9 && wrong->places[0] % 9 == 4,
        "the wrong count");
  check(found.fit.fits() && !found.ideal->fit.fits() && found.as_sampled, "the fit without it");
}

inline void refuses_a_fault_that_has_no_place() {
  using namespace rhobar;
  for (const Fault& fault : {Fault{"unheard of"}, Fault{"drift"}, Fault{"misalignment", 0.1, {5}},
                             Fault{"wrong_count", 1, {99}}}) {
    Model model = pauli_model(1);
    model.faults = {fault};
    try {
      analyse(model);
      check(false, "refusal of " + fault.name);
    } catch (const std::invalid_argument&) {
      check(true, "refusal of " + fault.name);
    }
  }
}
