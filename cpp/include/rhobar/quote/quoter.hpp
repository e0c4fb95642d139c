// The number to quote for any measure, with no prior on ρ and no chains.
//
// A tangent to the measure is linear in ρ, so it has an unbiased estimate. A tangent that was
// chosen with the same counts flatters, and one chosen with independent counts falls short. The
// estimate x without positivity splits into two independent ones, x + ε and x − ε, for noise ε like
// its own. So tangents are taken near x + ε. Their value at x lies midway, which is right for a
// smooth measure. At a kink, their value at x − ε is right. The counts cannot tell how near a kink
// is, so such a measure lies between those two, and half their gap joins its error bar, as does the
// tangents' spread.
#pragma once

#include "rhobar/fit/weighing.hpp"
#include "rhobar/quote/nearby_states.hpp"
#include "rhobar/quote/unseen_faults.hpp"

namespace rhobar {

// Independent errors that have one cause: "counts", "scatter", a fault, or a block of unknowns.
struct QuoteErrors {
  std::string cause;
  Vector parts;  // What a deviation of each adds. They are the same errors for every measure.
  double variance = 0;  // Of any others.
};

struct Quote {
  double mean;  // Noise can take it past the measure's bounds.
  std::vector<QuoteErrors> errors;
  double flattery = 0;  // The most by which a kink can have raised the mean, on average.

  // Each cause's part of the deviation. They add in quadrature.
  std::map<std::string, double> budget() const {
    std::map<std::string, double> all;
    for (const auto& [cause, parts, variance] : errors)
      all[cause] = std::sqrt(dot(parts, parts) + variance);
    return all;
  }

  double deviation() const {
    double sum = 0;
    for (const auto& [cause, parts, variance] : errors) sum += dot(parts, parts) + variance;
    return std::sqrt(sum);
  }
};

// For a model whose faults have known sizes. It holds buffers, so only one thread may use it, and
// none once a monitor has cancelled its work.
class Quoter {
 public:
  // If one of several counts is wrong, each gives an estimate of its own, and the error bar spans
  // them. Freeing them all at once would leave a curved ridge that no tangent describes.
  Quoter(const CompiledModel& compiled, Monitor& monitor) {
    const std::vector<Fault>& faults = compiled.model().faults;
    const auto doubted = std::find_if(faults.begin(), faults.end(),
                                      [](const Fault& fault) { return fault.places.size() > 1; });
    if (doubted == faults.end()) add(compiled, monitor);
    for (Index k = 0; doubted != faults.end() && k < std::ssize(doubted->places); ++k) {
      Model model = compiled.model();
      model.faults[doubted - faults.begin()].places = {doubted->places[k]};
      add(*compiled.compile_another(std::move(model)), monitor);
      doubted_ = doubted->name;
    }
  }

  const LinearModel& likeliest() const { return *rivals_[0].model; }

  // Nothing if the settings do not determine the measure.
  std::optional<Quote> quote(const Measure& measure, Monitor& monitor) {
    if (!is_determined(measure, monitor)) return std::nullopt;
    std::vector<Quote> all;
    double mean = 0, variance = 0;
    for (Rival& rival : rivals_) {
      std::optional<Quote> own = quote(measure, rival, monitor);
      if (!own) return std::nullopt;
      mean += all.emplace_back(std::move(*own)).mean / rivals_.size();
    }
    for (const Quote& own : all)
      variance += (std::pow(own.deviation(), 2) + std::pow(own.mean - mean, 2)) / all.size();
    const double more = std::max(variance - std::pow(all[0].deviation(), 2), 0.0);
    for (QuoteErrors& errors : all[0].errors) errors.variance += (errors.cause == doubted_) * more;
    return Quote{mean, std::move(all[0].errors), all[0].flattery};
  }

  // What typical faults would add that the counts cannot show. The measure must have a quote.
  std::vector<QuoteErrors> untested(const Measure& measure, Monitor& monitor) {
    if (!is_determined(measure, monitor)) return {};
    if (!unseen_) unseen_ = unseen_faults(likeliest(), monitor);
    const Planar still(measure.dimension);
    const auto after = [&](const Planar& move) {
      if (measure.shape == Measure::Shape::kLinear)
        return measure.tangent(Planar(likeliest().reported(move.matrix()))).value;
      const NearbyStates& nearby = rivals_[0].nearby(monitor);
      auto [place, is_new] = positives_.try_emplace(&move == &still ? nullptr : &move);
      if (is_new) place->second = nearby.positive(move, monitor);
      const auto [value, slope] = measure.tangent(place->second);
      return value + overlap(slope, plus(nearby.estimate(move), -1, place->second));
    };
    const double before = after(still);
    std::vector<QuoteErrors> all;
    for (const auto& [name, draws, moves] : *unseen_) {
      Vector shifts(moves.size());
      for (Index k = 0; k < shifts.size() && !monitor.cancelled(); ++k)
        shifts[k] = (after(moves[k]) - before) / std::sqrt(draws);
      all.push_back({name, shifts});
    }
    return all;
  }

 private:
  struct Rival {
    std::unique_ptr<LinearModel> model;
    std::unique_ptr<NearbyStates> states = {};

    const NearbyStates& nearby(Monitor& monitor) {
      if (!states) states = std::make_unique<NearbyStates>(*model, monitor);
      return *states;
    }
  };

  void add(const CompiledModel& compiled, Monitor& monitor) {
    const Weighing weighing(compiled, Weighing::Scope::kNamed, monitor);
    // One step of scoring does not need the exact maximum, unless a fault bends the way.
    const bool is_plain = !compiled.model().has_faults() && !compiled.has_scatter();
    rivals_.push_back({std::make_unique<LinearModel>(
        is_plain ? weighing.start() : weighing.best_fit(), monitor)});
  }

  // A tangent can lie within the measured directions by chance, so that is no test of a curved one.
  bool is_determined(const Measure& measure, Monitor& monitor) {
    const Index d = likeliest().line().surface().model().dimension();
    if (measure.dimension != d)
      throw std::invalid_argument("the measure must have dimension " + std::to_string(d));
    if (measure.shape == Measure::Shape::kLinear) return true;
    if (!is_complete_) is_complete_ = likeliest().is_complete(monitor);
    return *is_complete_;
  }

  static std::optional<Quote> quote(const Measure& measure, Rival& rival, Monitor& monitor) {
    Planar slope(measure.dimension);
    double offset = 0, gap = 0, curved = 0;
    if (measure.shape == Measure::Shape::kLinear) {
      slope = measure.tangent(slope).slope;
    } else {
      const NearbyStates& nearby = rival.nearby(monitor);
      const Planar estimate = nearby.estimate(slope);
      const Index count = std::ssize(nearby.points());
      const bool is_kinked = measure.shape == Measure::Shape::kKinked;
      const bool is_positive = is_kinked || measure.dimension <= kQuoteTuning.largest_positive;
      Vector values = Vector::Constant(count, 0);
      for (Index k = 0; k < count && !monitor.cancelled(); ++k) {
        const auto& [positive, noise] = nearby.points()[k];
        const Planar state = is_positive ? positive : plus(estimate, 1, noise);
        const Tangent own = measure.tangent(state);
        const double at_zero = own.value - overlap(own.slope, state);
        slope = plus(slope, 1.0 / count, own.slope);
        offset += at_zero / count;
        gap += is_kinked * overlap(own.slope, noise) / (2 * count);
        values[k] = at_zero + overlap(own.slope, estimate);
      }
      // Near a kink it matters which tangent is right. Elsewhere only their mean's scatter does.
      curved = gap * gap + variance_of(values) / (is_kinked ? 1 : count / 2);
    }
    const std::optional<LinearEstimate> found = rival.model->estimate(slope.hermitian(), monitor);
    if (!found || !std::isfinite(offset + curved + found->mean + found->variance()))
      return std::nullopt;
    Quote result{found->mean + offset - gap, errors_of(*found, rival.model->line().surface()), gap};
    // The curvature acts on the noise of every cause.
    const double share = curved / std::max(found->variance(), 1e-300);
    for (auto& [cause, parts, variance] : result.errors)
      variance += share * (dot(parts, parts) + variance);
    return result;
  }

  static double variance_of(const Vector& values) {
    const double count = values.size(), mean = sum_of(values.data(), values.size()) / count;
    double squares = 0;
    for (const double value : values) squares += (value - mean) * (value - mean);
    return squares / (count - 1);
  }

  static std::vector<QuoteErrors> errors_of(const LinearEstimate& found, const Surface& surface) {
    std::vector<QuoteErrors> all{{"counts", found.by_count, found.one_count}};
    if (found.by_scatter.size() > 0) all.push_back({scatter_kind().name, found.by_scatter});
    Index entry = 0, column = 0;
    for (const Block& block : surface.compiled().layout().blocks()) {
      const Index first = column;
      entry += block.size();
      while (column < surface.first_fault() && surface.entry_of(column) < entry) ++column;
      if (column > first)
        all.push_back({block.name, segment(found.by_column, first, column - first)});
    }
    for (Index k = 0; k < found.bends.size(); ++k) {
      const auto& [name, columns, unit] = surface.faults()[k];
      all.push_back({name, segment(found.by_column, columns.first, columns.size), found.bends[k]});
    }
    return all;
  }

  std::vector<Rival> rivals_;
  std::string doubted_;
  std::optional<bool> is_complete_;
  std::optional<std::vector<UnseenFault>> unseen_;
  std::map<const Planar*, Planar> positives_;  // For each of its moves.
};

}  // namespace rhobar
