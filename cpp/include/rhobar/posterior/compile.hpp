// Builds a model's tables. This file pulls in the whole inner loop, and nothing else.
#pragma once

#include "rhobar/mcmc/nuts.hpp"
#include "rhobar/mcmc/sphere_hmc.hpp"
#include "rhobar/posterior/angle_posterior.hpp"
#include "rhobar/posterior/charted_likelihood.hpp"
#include "rhobar/posterior/coordinate_posterior.hpp"
#include "rhobar/posterior/layered_posterior.hpp"
#include "rhobar/posterior/predictor.hpp"
#include "rhobar/posterior/ridge_posterior.hpp"
#include "rhobar/posterior/smooth_posterior.hpp"
#include "rhobar/state/cartesian.hpp"
#include "rhobar/state/cumulant.hpp"
#include "rhobar/state/factor.hpp"
#include "rhobar/state/hyperspherical.hpp"
#include "rhobar/state/priors.hpp"

namespace rhobar {

namespace detail {

class Compilation final : public CompiledModel {
 public:
  struct Shared {
    Model model;
    Likelihood likelihood;  // Never evaluated: each user gets a copy.

    explicit Shared(Model given) : model(std::move(given)), likelihood(model) {}
  };

  Compilation(std::shared_ptr<const Shared> shared, const Prior& prior)
      : shared_(std::move(shared)), kind_(find(prior)), layout_(apparatus().layout()) {
    // Under any other prior, the tether would change the distribution of the channel.
    if (model().preserves_trace && prior != Prior::kUniform && prior != Prior::kLayered) {
      throw std::invalid_argument("invalid model: a channel cannot have the prior " + prior.name);
    }
    prior_span_ = layout_.append(new_prior()->blocks());
  }

  const Model& model() const override { return shared_->model; }
  const PriorTraits& prior() const override { return kind_.traits; }
  const Layout& layout() const override { return layout_; }
  bool has_signal() const override { return apparatus().changes(Stage::kSignal); }
  bool has_scatter() const override { return apparatus().changes(Stage::kScatter); }

  bool tells_repeats_apart() const override {
    for (const auto& placed : apparatus().terms()) {
      if (placed.term->tells_repeats_apart()) return true;
    }
    return false;
  }

  std::unique_ptr<CompiledModel> with_prior(const Prior& prior) const override {
    return std::make_unique<Compilation>(shared_, prior);
  }

  std::unique_ptr<CompiledModel> compile_another(Model model) const override {
    const auto shared = std::make_shared<const Shared>(std::move(model));
    return std::make_unique<Compilation>(shared, shared->model.prior);
  }

  std::vector<FaultKind> fault_kinds() const override { return rhobar::fault_kinds(); }

  std::pair<Index, std::vector<Span>> unknowns_of(const Fault& fault) const override {
    const Errors errors = kind_named(fault.name).errors_in(model(), fault);
    return {errors.unknowns(), errors.groups};
  }

  std::vector<Part> parts() const override {
    std::vector<Part> all;
    for (const auto& [term, span] : apparatus().terms()) {
      if (const auto* fault = dynamic_cast<const FaultTerm*>(term.get())) {
        all.push_back({fault->name(), Part::Role::kFault, span});
      } else {
        const bool is_of_source = Apparatus::is_of_source(term->stage());
        all.push_back({"", is_of_source ? Part::Role::kSource : Part::Role::kOther, span});
      }
    }
    return all;
  }

  bool moves_state() const override {
    for (const auto& placed : apparatus().terms()) {
      if (placed.term->moves_state()) return true;
    }
    return false;
  }

  // The term that acts last on the effects is the nearest to the state.
  ComplexMatrix reported(const Draw& draw, bool adjoint) const override {
    ComplexMatrix state = draw.rho;
    const auto terms = apparatus().terms();
    for (Index k = 0, count = std::ssize(terms); k < count; ++k) {
      const auto& [term, span] = terms[adjoint ? k : count - 1 - k];
      if (term->moves_state()) term->report(draw.apparatus.data() + span.first, state, adjoint);
    }
    return state;
  }

  std::vector<Output> outputs(const RowMatrix& draws, const StateOfDraw& states) const override {
    std::vector<Output> all;
    const auto part = [&](Span span) {
      RowMatrix own(draws.rows(), span.size);
      for (Index i = 0; i < own.rows(); ++i) {
        std::copy_n(draws.data() + i * draws.cols() + span.first, span.size,
                    own.data() + i * span.size);
      }
      return own;
    };
    const auto add = [&](std::vector<Output> some) {
      for (Output& output : some) all.push_back(std::move(output));
    };
    for (const auto& [term, span] : apparatus().terms())
      add(states ? term->outputs_given(part(span), states) : term->outputs(part(span)));
    add(new_prior()->outputs(part(prior_span_)));
    return all;
  }

  std::unique_ptr<Predictor> predictor() const override {
    return std::make_unique<LikelihoodPredictor>(model(), shared_->likelihood);
  }

  std::unique_ptr<SmoothView> cartesian_posterior(const Frame& frame,
                                                  Weighting weighting) const override {
    return std::make_unique<SmoothPosterior<CartesianChart>>(
        target(), CartesianChart(Planar(frame.basis), frame.knees), weighting);
  }

  std::unique_ptr<SphereView> layered_posterior(const Draw& centre) const override {
    // A channel's chart preserves the trace itself, so that the apparatus is decoupled from that.
    Target plain(shared_->likelihood, new_prior(), layout_, std::nullopt);
    LayeredChart chart(model().dimensions(), model().inputs());
    if (!model().preserves_trace) {
      return std::make_unique<LayeredPosterior<LayeredChart>>(std::move(plain), std::move(chart),
                                                              centre);
    }
    return std::make_unique<LayeredPosterior<LayeredChannelChart>>(
        std::move(plain),
        LayeredChannelChart(std::move(chart), model().input_dimension(), stiffness()), centre);
  }

  std::unique_ptr<CoordinateView> angle_posterior(const Draw& start) const override {
    return std::make_unique<CoordinatePosterior<HypersphericalChart>>(
        target(), HypersphericalChart(model().dimension()), start, prior().flat_in_angles);
  }

  std::unique_ptr<PlainView> joint_angle_posterior(const ComplexMatrix& basis) const override {
    return std::make_unique<AnglePosterior>(target(), TurnedAngles(Planar(basis)),
                                            prior().flat_in_angles);
  }

  std::unique_ptr<PlainView> ridge_posterior(const ComplexMatrix& typical) const override {
    LogReaches reaches(apparatus(), model(), layout_.size());
    CumulantChart chart(model().dimensions());
    // The plain linear chart is the better one where nothing can stand in for the state, and where
    // strong correlations leave some joint probabilities small.
    if (reaches.empty() || chart.correlation(typical) > 0.2)
      chart = CumulantChart({model().dimension()});
    return std::make_unique<RidgePosterior<CumulantChart>>(target(), std::move(chart),
                                                           std::move(reaches));
  }

  std::unique_ptr<SmoothView> factor_likelihood() const override {
    return std::make_unique<SmoothLikelihood<FactorChart>>(target(),
                                                           FactorChart(model().dimension()));
  }

  std::unique_ptr<PlainView> angle_likelihood() const override {
    return std::make_unique<PlainLikelihood<HypersphericalChart>>(
        target(), HypersphericalChart(model().dimension()));
  }

  std::unique_ptr<GradientChain> nuts_chain(std::unique_ptr<SmoothView> density, Vector start,
                                            Random random) const override {
    return std::make_unique<NutsChain<SmoothView>>(std::move(density), std::move(start), random);
  }

  std::unique_ptr<SphereChain> sphere_chain(std::unique_ptr<SphereView> density,
                                            const Vector& start, Random random) const override {
    return std::make_unique<SphereHmc<SphereView>>(std::move(density), start, random);
  }

 private:
  static const PriorKind& find(const Prior& prior) {
    for (const PriorKind& kind : prior_catalogue()) {
      if (kind.traits.name == prior.name) return kind;
    }
    throw std::invalid_argument("invalid model: no prior is named " + prior.name);
  }

  const Apparatus& apparatus() const { return shared_->likelihood.apparatus(); }
  std::unique_ptr<StatePrior> new_prior() const { return kind_.make(model().dimensions()); }

  Target target() const {
    std::optional<TracePreserving> channel;
    if (model().preserves_trace) channel.emplace(model().input_dimension(), stiffness());
    return {shared_->likelihood, new_prior(), layout_, std::move(channel)};
  }

  // Of a channel's tether (state/channel/inverse_root.hpp): about as firm as the counts are.
  double stiffness() const {
    const double d = model().input_dimension();
    return 2 * d + 0.1 * model().counts.sum() / (d * d);
  }

  std::shared_ptr<const Shared> shared_;
  const PriorKind& kind_;
  Layout layout_;
  Span prior_span_;
};

}  // namespace detail

// For a model that has passed validate().
inline std::unique_ptr<CompiledModel> compile_valid(Model model) {
  const auto shared = std::make_shared<const detail::Compilation::Shared>(std::move(model));
  return std::make_unique<detail::Compilation>(shared, shared->model.prior);
}

// Throws std::invalid_argument if the model is not valid.
inline std::unique_ptr<CompiledModel> compile(Model model) {
  model.validate();
  return compile_valid(std::move(model));
}

}  // namespace rhobar
