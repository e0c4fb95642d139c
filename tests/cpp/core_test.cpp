// Takes every kind of model through every sampler and optimiser, so that the sanitizers and
// Eigen's own assertions see each path. The Python tests hold the finer checks of the numbers.
#include <cstdio>
#include <rhobar/estimate.hpp>
#include <rhobar/maximum_likelihood.hpp>
#include <rhobar/model/pauli.hpp>

namespace {

using namespace rhobar;

int passed = 0, failed = 0;

void check(bool condition, const std::string& what) {
  ++(condition ? passed : failed);
  if (!condition) std::printf("FAILED: %s\n", what.c_str());
}

Model with_counts(Model model) {
  Random random(1, 0);
  for (Index k = 0; k < model.counts.size(); ++k) {
    model.counts(k) = model.weights(k) * std::floor(5 + 5 * random.uniform());
  }
  return model;
}

Model with_everything() {
  Model model = with_counts(pauli_model(2, true));
  model.efficiencies = Efficiencies::kPerSetting;
  model.background.setConstant(9, 9, 0.1);
  model.dark = {{2, 5}, Vector::Constant(2, 1), Matrix::Constant(9, 2, 1)};
  model.excess_noise = model.flat_pair_prior = true;
  model.prior = Prior::kBures;
  return model;
}

// Each setting has measurements of its own, and one outcome of each has no detector.
Model scattered_qutrits() {
  Random random(2, 0);
  Model model;
  model.parties.assign(2, {{}, 3, 2});
  model.choices.resize(11, 2);
  for (Index k = 0; k < model.choices.size(); ++k) {
    model.choices(k) = static_cast<int>(k % 11);
    for (int outcome = 0; outcome < 3; ++outcome) {
      model.parties[k / 11].effects.push_back(random_state(3, random));
    }
  }
  model.records_loss = model.constant_source = true;
  model.efficiencies = Efficiencies::kShared;
  model.counts.setZero(11, 9);
  model.weights.setOnes(11, 9);
  return with_counts(model);
}

std::vector<std::pair<std::string, Model>> models() {
  Model relative = with_counts(pauli_model(3)), angles = with_counts(pauli_model(1));
  relative.efficiencies = Efficiencies::kShared;
  relative.prior = Prior::kScaleFree;
  angles.prior = Prior::kFlatAngles;
  return {{"one qubit", angles},
          {"every effect", with_everything()},
          {"relative efficiencies", relative},
          {"qutrits", scattered_qutrits()},
          {"four qubits", with_counts(pauli_model(4))}};
}

bool is_state(const ComplexMatrix& rho) {
  HermitianSpectrum spectrum(rho.rows());
  spectrum.compute(Planar(rho), false);
  return std::abs(spectrum.values().sum() - 1) < 1e-9 && spectrum.values()[0] > -1e-9;
}

void exercise(const std::string& name, const Model& model) {
  CartesianPosterior posterior(Likelihood(model), model.prior, identity_basis(model.dimension()));
  Random random(3, 0);
  check(gradient_error(posterior, 0.3 * random.normal(posterior.size())) < 1e-5,
        name + " gradient");
  for (const Sampler sampler : {Sampler::kNuts, Sampler::kSlice, Sampler::kRidge}) {
    if (sampler == Sampler::kRidge && model.dimension() > 9) continue;
    Options options;
    options.sampler = sampler;
    options.chains = 3;
    options.max_seconds = sampler == Sampler::kNuts && model.dimension() > 9 ? 20 : 2;
    options.goal.ess = 20;
    check(is_state(estimate(model, options).mean()), name + " mean");
  }
  for (const Optimizer optimizer : {Optimizer::kQuasiNewton, Optimizer::kStepDoubling}) {
    const Fit fit = maximum_likelihood(model, {.optimizer = optimizer, .max_seconds = 0.3});
    check(is_state(fit.best.rho), name + " maximum");
  }
}

void thins_and_cancels() {
  const Model model = with_counts(pauli_model(1));
  Options options;
  options.goal = {.ess = 10, .rhat = 0, .most_stored = 1};  // No run can meet this R-hat.
  const Estimate result =
      estimate(model, options, [](const Progress& now) { return now.done < 5000; });
  check(result.cancelled && result.samples.thinning > 1 && result.samples.draws <= 64, "thinning");
  check(is_state(result.draw(3, result.samples.draws - 1).rho), "last draw");
}

void refuses_a_wrong_shape() {
  Model model = pauli_model(2);
  model.counts.setZero(9, 3);
  try {
    estimate(model, {});
    check(false, "refusal");
  } catch (const std::invalid_argument&) {
    check(true, "refusal");
  }
}

}  // namespace

int main() {
  for (const auto& [name, model] : models()) exercise(name, model);
  thins_and_cancels();
  refuses_a_wrong_shape();
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed != 0;
}
