// Takes every kind of model through the samplers and optimisers, under the sanitizers and Eigen's
// own assertions, and checks what they find against known states and the closed form.
#include <rhobar/estimate.hpp>
#include <rhobar/maximum_likelihood.hpp>
#include <rhobar/model/pauli.hpp>

#include "attempts_test.hpp"
#include "blur.hpp"
#include "check.hpp"
#include "dense_test.hpp"
#include "fit_test.hpp"

namespace {

using namespace rhobar;

// Complex, and far from the maximally mixed state.
Draw truth(const CompiledModel& compiled) {
  const Index d = compiled.model().dimension();
  ComplexMatrix pure(d, d);
  for (Index k = 0; k < d * d; ++k) {
    const double row = k % d, column = k / d;
    pure(k) = std::polar(1.0 / d, row * row - column * column);
  }
  return {depolarised(pure, 0.2), compiled.layout().start()};
}

// The means at the truth, rounded.
Model with_counts(Model model) {
  const auto compiled = compile(model);
  const RowMatrix shares = compiled->predictor()->predict(truth(*compiled)).shares;
  for (Index s = 0; s < shares.rows(); ++s) {
    for (Index j = 0; j < shares.cols(); ++j) model.counts(s, j) = std::round(2000 * shares(s, j));
  }
  return model;
}

double distance(const ComplexMatrix& first, const ComplexMatrix& second) {
  double squared = 0;
  for (Index k = 0; k < first.size(); ++k) squared += std::norm(first(k) - second(k));
  return std::sqrt(squared);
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
    HermitianSpectrum basis(3);
    basis.compute(Planar(random_state(3, random)), true);
    for (int outcome = 0; outcome < 3; ++outcome) {
      ComplexMatrix& effect = model.parties[k / 11].effects.emplace_back(3, 3);
      for (Index i = 0; i < 9; ++i) {
        effect(i) = basis.vectors()(i % 3, outcome) * std::conj(basis.vectors()(i / 3, outcome));
      }
    }
  }
  model.records_loss = model.constant_source = true;
  model.efficiencies = Efficiencies::kShared;
  model.counts.setZero(11, 9);
  model.weights.setOnes(11, 9);
  return with_counts(model);
}

struct Case {
  std::string name;
  Model model;
  std::vector<Sampler> samplers;
};

// The slice samplers would take minutes on the larger ones.
std::vector<Case> cases() {
  using enum Sampler;
  Model relative = with_counts(pauli_model(2)), angles = with_counts(pauli_model(1));
  relative.efficiencies = Efficiencies::kShared;
  relative.prior = Prior::kScaleFree;
  angles.prior = Prior::kFlatAngles;
  return {{"one qubit", angles, {kNuts, kSlice, kSweep, kRidge}},
          {"every effect", with_everything(), {kNuts, kSweep}},
          {"relative efficiencies", relative, {kNuts, kSlice, kRidge}},
          {"qutrits", scattered_qutrits(), {kNuts}},
          {"four qubits", with_counts(pauli_model(4)), {kNuts}}};
}

void has_its_gradient(const std::string& name, const CompiledModel& compiled) {
  const auto posterior = compiled.cartesian_posterior(
      Frame::computational(compiled.model().dimension()), Weighting::kByPrior);
  Vector x = posterior->coordinates_of(truth(compiled));
  x += 0.3 * Random(3, 0).normal(x.size());
  check(gradient_error(*posterior, x) < 1e-5, name + " gradient");
}

// An estimate must come five times nearer to the truth than the state that knows nothing.
void finds_the_truth(const Case& given) {
  const auto& [name, model, samplers] = given;
  const auto compiled = compile(model);
  const Draw exact = truth(*compiled);
  const double near = distance(maximally_mixed(model.dimension()), exact.rho) / 5;
  has_its_gradient(name, *compiled);
  for (const Sampler sampler : samplers) {
    const Options options{
        .sampler = sampler, .chains = 2, .goal = {.draws = 30}, .burn_in_tolerance = 1e9};
    check(distance(estimate(model, options).mean(), exact.rho) < near, name + " mean");
  }
  const Fit best = maximum_likelihood(model, {.most_iterations = 300});
  check(distance(best.best.rho, exact.rho) < near, name + " maximum");
  const auto climbed = [&](Index steps) {
    return maximum_likelihood(model,
                              {.optimizer = Optimizer::kStepDoubling, .most_iterations = steps})
        .log_likelihood;
  };
  const double later = climbed(3);
  check(climbed(1) < later && later < best.log_likelihood, name + " ascent");
  const auto ridge = compiled->ridge_posterior(exact.rho);
  const Draw back = ridge->draw_at(ridge->coordinates_of(exact));
  check(distance(back.rho, exact.rho) + (back.apparatus - exact.apparatus).norm() < 1e-9,
        name + " ridge chart");
}

// The layered prior has a chart and samplers of its own.
void samples_the_layered_prior(const std::string& name, Model model) {
  model.prior = Prior::kLayered;
  const auto compiled = compile(model);
  const Draw exact = truth(*compiled);
  const auto posterior = compiled->layered_posterior(exact);
  Vector x = posterior->coordinates_of(exact);
  check(distance(posterior->draw_at(x).rho, exact.rho) < 1e-9, name + " layers");
  x += 0.1 * Random(3, 0).normal(x.size());
  check(gradient_error(*posterior, x) < 1e-5, name + " layered gradient");
  const double near = distance(maximally_mixed(model.dimension()), exact.rho) / 5;
  const Options options{.sampler = model.parties.size() == 1 ? Sampler::kNuts : Sampler::kAuto,
                        .chains = 1,
                        .goal = {.draws = 10}};
  check(distance(estimate(model, options).mean(), exact.rho) < near, name + " layered mean");
}

// Each of six prepared states comes out as it went in, but for 5% of the counts.
void estimates_a_channel() {
  Model model = pauli_model(1);
  Party input{pauli_party().effects, /*outcomes=*/1, /*detectors=*/0};
  for (ComplexMatrix& effect : input.effects) {
    for (Index k = 0; k < effect.size(); ++k) effect(k) = 2.0 * std::conj(effect(k));
  }
  model.parties.insert(model.parties.begin(), input);
  model.preserves_trace = true;
  model.choices.resize(18, 2);
  model.counts.resize(18, 2);
  model.weights.setOnes(18, 2);
  for (int row = 0; row < 18; ++row) {
    const int prepared = model.choices(row, 0) = row / 3, basis = model.choices(row, 1) = row % 3;
    model.counts(row, prepared % 2) = prepared / 2 == basis ? 950 : 500;
    model.counts(row, 1 - prepared % 2) = prepared / 2 == basis ? 50 : 500;
  }
  for (const Prior prior : {Prior::kLayered, Prior::kUniform}) {
    model.prior = prior;
    const ComplexMatrix mean = estimate(model, {.chains = 1, .goal = {.draws = 20}}).mean();
    check(std::abs(mean(3, 0) - 0.45) < 0.02, prior.name + " channel");
    check(std::abs(mean(0, 0) + mean(1, 1) - 0.5) < 1e-12, prior.name + " preserved trace");
  }
}

// How far the mean of ⟨Y⟩ lies from that of the closed form, in Monte Carlo errors.
double miss_of_closed_form(Sampler sampler, Prior prior) {
  Model model = pauli_model(1);
  model.counts << 7, 3, 7, 3, 0, 10;
  model.prior = prior;
  const Estimate result = estimate(model, {.sampler = sampler, .goal = {.ess = 3000}});
  return std::abs(result.mean()(1, 0).imag() + 0.730730 / 2) / result.samples.worst.mcse;
}

void matches_the_closed_form() {
  for (const Sampler sampler :
       {Sampler::kNuts, Sampler::kSlice, Sampler::kSweep, Sampler::kRidge}) {
    check(miss_of_closed_form(sampler, Prior::kUniform) < 4, "closed form");
  }
  check(miss_of_closed_form(Sampler::kNuts, Prior::kBures) > 4, "control of the closed form");
}

// A term on the effects must equal a model whose effects were changed beforehand.
void lets_effects_vary(const std::string& name, const Model& model) {
  Model blurred = model;
  for (Party& party : blurred.parties) {
    for (ComplexMatrix& effect : party.effects) {
      for (Index k = 0; k < effect.size(); ++k) effect(k) *= k % (effect.rows() + 1) ? 0.4 : 1;
    }
  }
  const auto fixed = compile(blurred);
  Blur::wanted = true;
  const auto varying = compile(model);
  Blur::wanted = false;
  const auto value = [](const CompiledModel& compiled, const Draw& draw) {
    return compiled.predictor()->predict(draw).log_likelihood;
  };
  Draw draw = truth(*varying);
  const double expected = value(*fixed, truth(*fixed)), before = value(*varying, draw);
  const auto angles = varying->angle_posterior(draw);
  draw.apparatus[0] = 0.4;
  check(std::abs(value(*varying, draw) - expected) < 1e-8 && std::abs(before - expected) > 1,
        name + " blurred");
  const Index first = angles->size() - draw.apparatus.size();
  const double start = angles->move(first, 0.7), moved = angles->move(first, 0.4);
  check(std::abs(moved - start - (expected - before)) < 1e-6, name + " blurred in one move");
  has_its_gradient(name + " blurred", *varying);
}

// Each flaw at once, so that the sanitizers see every term.
void has_imperfections(Model model) {
  for (const Flaw flaw :
       {Flaw::kTurn, Flaw::kThroughput, Flaw::kPairing, Flaw::kUnpaired, Flaw::kDrift})
    model.imperfections.push_back(
        {"flaw " + std::to_string(static_cast<int>(flaw)), flaw, 0.02, 0.03});
  model.constant_source = true;
  model.delayed = {{0}, Matrix::Constant(model.settings(), 1, 2)};
  model.confusions = {{Matrix::Identity(2, 2) * 90 + Matrix::Constant(2, 2, 5), true, 2}};
  has_its_gradient("every imperfection", *compile(model));
}

void thins_and_cancels() {
  const Model model = with_counts(pauli_model(1));
  Options options;
  options.goal = {.ess = 10, .rhat = 0, .most_stored = 1};  // No run can meet this R-hat.
  const Estimate result =
      estimate(model, options, [](const Progress& now) { return now.done < 5000; });
  check(result.cancelled && result.samples.thinning > 1 && result.samples.draws <= 64, "thinning");
  const Draw last = result.draw(3, result.samples.draws - 1);
  check(distance(last.rho, truth(*compile(model)).rho) < 0.1, "last draw");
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
  for (const Case& each : cases()) {
    finds_the_truth(each);
    samples_the_layered_prior(each.name, each.model);
    lets_effects_vary(each.name, each.model);
  }
  checks_dense_kernels();
  matches_the_closed_form();
  has_imperfections(with_everything());
  estimates_a_channel();
  thins_and_cancels();
  starts_at_a_fit();
  fits_several_states();
  finds_a_wrong_count(with_counts(pauli_model(2, true)));
  refuses_a_fault_that_has_no_place();
  refuses_a_wrong_shape();
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed != 0;
}
