// Finds the posterior's mode, and turns the Cartesian chart into the mode's eigenbasis.
// With the largest eigenvalue first, what the data pin and what positivity limits fall on
// different coordinates, and the posterior is close to Gaussian.
#pragma once

#include "rhobar/model/cartesian_posterior.hpp"
#include "rhobar/optimize/mode.hpp"

namespace rhobar {

// Leaves `posterior` in the new basis, under the uniform prior: the others can peak at the neck
// of a funnel, where no typical draw lies.
inline Whitening rotate_to_mode(const Model& model, CartesianPosterior& posterior, Random& random,
                                Monitor& monitor) {
  constexpr int kMostRotations = 12, kMostPolishes = 6;
  const Index d = model.dimension();
  const double width = 1 / std::sqrt(1 + model.counts.sum());
  // Against each diagonal entry at the mode. With few counts L₁₁ = 1 leaves the others a long tail,
  // which needs the logarithm further up.
  const double knee = (model.prior == Prior::kUniform ? 0.6 : 0.9) + 300 * width * width;
  posterior.set_prior(Prior::kUniform);
  posterior.set_chart(CartesianChart(identity_basis(d)));
  Vector x = posterior.coordinates_of({maximally_mixed(d), Apparatus(model).first_guess()});
  ascend(posterior, x, {.iterations = 20}, monitor);

  Whitening whitening(x, width);
  for (int rotation = 0; rotation < kMostRotations && !monitor.should_stop(); ++rotation) {
    HermitianSpectrum spectrum(d);
    Planar negated(posterior.draw_at(whitening.centre).rho);
    negated.values() *= -1;  // So that the largest eigenvalue comes first.
    spectrum.compute(negated, true);
    x = whitening.centre;
    std::fill_n(x.data(), d * d - 1, 0);
    Vector knees(d - 1);
    for (Index i = 1; i < d; ++i) {
      knees[i - 1] = knee * std::sqrt(std::max(spectrum.values()[i] / spectrum.values()[0], 1e-15));
      x[i - 1] = inverse_softplus(1 / knee);
    }
    posterior.set_chart(CartesianChart(spectrum.vectors(), knees));
    whitening = Whitening(x, width);
    if (approach_mode(posterior, whitening, 60, random, monitor).gain < 0.5 * x.size()) break;
  }
  for (int polish = 0; polish < kMostPolishes && !monitor.should_stop(); ++polish) {
    if (approach_mode(posterior, whitening, 100, random, monitor).gain < 0.01 * x.size()) break;
  }
  return whitening;
}

}  // namespace rhobar
