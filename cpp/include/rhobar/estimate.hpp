// Samples the posterior of a model: the entry point of the library.
#pragma once

#include "rhobar/mcmc/slice.hpp"
#include "rhobar/mcmc/warmup.hpp"
#include "rhobar/mcmc/whitened_slice.hpp"
#include "rhobar/model/angle_posterior.hpp"
#include "rhobar/model/posterior_mode.hpp"
#include "rhobar/model/ridge_posterior.hpp"

namespace rhobar {

enum class Sampler {
  kAuto,   // NUTS, and if that stalls, a slice sampler.
  kNuts,   // In the Cartesian chart, about the mode.
  kSlice,  // The paper's, in the hyperspherical angles.
  kRidge,  // Slice sampling along learned axes of the cumulant chart.
};

struct Options {
  Sampler sampler = Sampler::kAuto;
  Index chains = 4;
  std::uint64_t seed = 0;
  int threads = 0;  // All.
  Goal goal;
  double max_seconds = kInfinity;
  double max_warmup_seconds = kInfinity;  // Warm-up also takes at most half the time left.
  double burn_in_tolerance = 0.5;         // The paper's m.
};

// Each row of the samples is a packed state (state/packing.hpp) and then the apparatus
// (model/apparatus.hpp).
struct Estimate {
  Samples samples;
  Sampler sampler = Sampler::kAuto;  // The one that made the samples.
  Index dimension = 0;
  double warmup_seconds = 0;  // With any sampler that was given up.
  bool cancelled = false;

  Draw draw(Index chain, Index index) const {
    const double* row = samples.row(chain, index);
    const Index entries = dimension * dimension;
    return {unpack_state(row, dimension),
            Eigen::Map<const Vector>(row + entries, samples.width - entries)};
  }

  ComplexMatrix mean() const {
    Vector sum = Vector::Zero(samples.width);
    for (Index chain = 0; chain < std::ssize(samples.chains); ++chain) {
      for (Index i = 0; i < samples.draws; ++i) {
        sum += Eigen::Map<const Vector>(samples.row(chain, i), samples.width);
      }
    }
    sum /= static_cast<double>(std::ssize(samples.chains) * samples.draws);
    return unpack_state(sum.data(), dimension);
  }
};

namespace detail {

class Estimator {
 public:
  Estimator(const Model& model, const Options& options, Observer observer)
      : model_(model),
        options_(options),
        monitor_(std::move(observer)),
        team_(options.threads, monitor_),
        likelihood_(model),
        size_(model.dimension() * model.dimension() - 1 + likelihood_.apparatus().size()) {
    if (options.chains < 1 || options.goal.draws < 0 || !(options.goal.ess > 0)) {
      throw std::invalid_argument("chains and ess must be positive, and draws not negative");
    }
    if (options.sampler == Sampler::kRidge && size_ > kLargestRidge) {
      throw std::invalid_argument("too many parameters for the ridge sampler");
    }
    result_.dimension = model.dimension();
  }

  Estimate run() && {
    switch (options_.sampler) {
      case Sampler::kAuto:
        run_first_that_works();
        break;
      case Sampler::kNuts:
        run_nuts(kInfinity);
        break;
      case Sampler::kSlice:
        run_slice(kInfinity);
        break;
      case Sampler::kRidge:
        run_ridge();
        break;
    }
    result_.cancelled = monitor_.cancelled();
    return std::move(result_);
  }

  // Its axes are dense, and it needs about size² evaluations an effective draw.
  static constexpr Index kLargestRidge = 160;

 private:
  void run_first_that_works() {
    const double patience = std::max(300.0, 0.5 * size_ * size_);
    const bool has_ridge = size_ <= kLargestRidge;
    // The paper's angles line up with data from the computational basis. They also hide the poles
    // that its other priors have in any other chart, which only many counts keep away from.
    const bool has_poles =
        model_.prior == Prior::kFlatAngles || model_.prior == Prior::kFlatDiagonal;
    if (measures_only_diagonal() && !run_slice(20 * patience)) return;
    if (has_poles) {
      if (model_.counts.sum() < 1e4 || run_nuts(patience)) run_slice(kInfinity);
      return;
    }
    if (!run_nuts(has_ridge ? patience : kInfinity)) return;
    run_ridge();
  }

  bool measures_only_diagonal() const {
    for (const Party& party : model_.parties) {
      for (const ComplexMatrix& effect : party.effects) {
        for (Index k = 0; k < effect.size(); ++k) {
          if (k % (effect.rows() + 1) != 0 && std::norm(effect(k)) > 1e-24) return false;
        }
      }
    }
    return true;
  }

  // Streams are numbered by use, so that no sampler's draws depend on another's having run.
  Random stream(Sampler sampler, Index index) const {
    return {options_.seed, static_cast<std::uint32_t>(4 * index + static_cast<int>(sampler))};
  }

  void begin_warm_up() {
    const double now = monitor_.seconds();
    monitor_.set_deadline(now +
                          std::min(options_.max_warmup_seconds, (options_.max_seconds - now) / 2));
    monitor_.begin(true);
  }

  // Returns whether the sampler stalled with time left to try another.
  template <Chain C>
  bool collect(Sampler sampler, std::vector<C>& chains, double patience, Index first_batch = 0) {
    Goal goal = options_.goal;
    goal.patience = patience;
    monitor_.set_deadline(options_.max_seconds);
    // An interrupted warm-up should not replace the draws of the sampler before it.
    if (monitor_.cancelled()) return false;
    result_.samples = {};
    result_.warmup_seconds = monitor_.seconds();
    result_.samples = sample(chains, goal, team_, first_batch);
    result_.sampler = sampler;
    return result_.samples.stalled && !monitor_.should_stop();
  }

  bool run_nuts(double patience) {
    begin_warm_up();
    const Index d = model_.dimension();
    CartesianPosterior posterior(likelihood_, model_.prior, identity_basis(d));
    Tuning tuning{find_starts(posterior)};
    if (patience < kInfinity) tuning.most_depth = size_ < 40 ? 6 : 7;
    posterior.set_prior(model_.prior);
    std::vector<NutsChain<CartesianPosterior>> chains;
    for (Index i = 0; i < options_.chains; ++i) {
      if (monitor_.cancelled()) return false;
      chains.emplace_back(posterior, starts_[i], stream(Sampler::kNuts, i));
    }
    WarmUp warm_up(chains, std::move(tuning), team_);
    // Past four qubits a poor metric costs more than a brief warm-up saves.
    warm_up.run(0.8, options_.goal.draws == 0 && options_.goal.ess <= 50 && d <= 16);
    // Shorter steps usually cure divergences, so the first try gives up on seeing them.
    if (!collect(Sampler::kNuts, chains, std::min(patience, 1e30))) return false;
    if (!result_.samples.diverged) return true;
    begin_warm_up();
    warm_up.run(0.95, false);
    return collect(Sampler::kNuts, chains, patience);
  }

  Whitening find_starts(CartesianPosterior& posterior) {
    Random random = stream(Sampler::kAuto, 0);
    Whitening whitening = rotate_to_mode(model_, posterior, random, monitor_);
    starts_.clear();
    start_draws_.clear();
    for (Index i = 0; i < options_.chains && !monitor_.cancelled(); ++i) {
      starts_.push_back(dispersed_start(posterior, whitening, random, monitor_));
      start_draws_.push_back(posterior.draw_at(starts_.back()));
    }
    return whitening;
  }

  bool run_slice(double patience) {
    begin_warm_up();
    const Apparatus& apparatus = likelihood_.apparatus();
    std::vector<SliceChain<AnglePosterior>> chains;
    for (Index i = 0; i < options_.chains; ++i) {
      if (monitor_.cancelled()) return false;
      Random random = stream(Sampler::kSlice, i);
      Draw start{random_state(model_.dimension(), random),
                 apparatus.first_guess() + random.normal(apparatus.size())};
      for (Index k = 0; k < apparatus.bounded(); ++k) start.apparatus[k] = random.uniform();
      chains.emplace_back(AnglePosterior(likelihood_, model_.prior, start), random);
    }
    const bool patient = patience == kInfinity;
    const BurnIn burn = burn_in(chains, options_.burn_in_tolerance, team_, patient ? 1 << 24 : 256);
    if (!burn.agreed && !patient && !monitor_.cancelled()) return true;
    // As in the paper, the burn-in's last request is repeated.
    return collect(Sampler::kSlice, chains, patience, burn.last_round);
  }

  void run_ridge() {
    begin_warm_up();
    const Index d = model_.dimension();
    if (start_draws_.empty()) {
      CartesianPosterior posterior(likelihood_, model_.prior, identity_basis(d));
      find_starts(posterior);
    }
    RidgePosterior posterior(model_, likelihood_);
    std::vector<WhitenedSliceChain<RidgePosterior>> chains;
    for (Index i = 0; i < options_.chains; ++i) {
      if (monitor_.cancelled()) return;
      // Rounding must not put the start beyond this chart's walls.
      const Draw start = start_draws_[i].inside(1e-13, likelihood_.apparatus().bounded());
      chains.emplace_back(posterior, posterior.coordinates_of(start), stream(Sampler::kRidge, i));
    }
    warm_up(chains, team_);
    collect(Sampler::kRidge, chains, kInfinity);
  }

  const Model& model_;
  const Options& options_;
  Monitor monitor_;
  Team team_;
  Likelihood likelihood_;
  Index size_;
  std::vector<Vector> starts_;
  std::vector<Draw> start_draws_;
  Estimate result_;
};

}  // namespace detail

// A cancelled run returns the draws made so far, which may be none.
inline Estimate estimate(const Model& model, const Options& options, Observer observer = {}) {
  return detail::Estimator(model, options, std::move(observer)).run();
}

}  // namespace rhobar
