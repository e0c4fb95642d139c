// Estimates with no prior on ρ, for a model whose faults have known sizes.
#pragma once

#include "rhobar/fit/linear_model.hpp"
#include "rhobar/fit/weighing.hpp"

namespace rhobar {

// If one of several counts is wrong, each gives an estimate of its own, and the error bar spans
// them. Freeing them all at once would leave a curved ridge that no tangent describes.
class Unbiased {
 public:
  Unbiased(const CompiledModel& compiled, Monitor& monitor) {
    const std::vector<Fault>& faults = compiled.model().faults;
    const auto doubted = std::find_if(faults.begin(), faults.end(),
                                      [](const Fault& fault) { return fault.places.size() > 1; });
    if (doubted == faults.end()) add(compiled, monitor);
    for (Index k = 0; doubted != faults.end() && k < std::ssize(doubted->places); ++k) {
      Model model = compiled.model();
      model.faults[doubted - faults.begin()].places = {doubted->places[k]};
      add(*compiled.compile_another(std::move(model)), monitor);
    }
  }

  const LinearModel& likeliest() const { return *rivals_[0]; }

  // Nothing if the counts leave some part of the observable free.
  std::optional<LinearEstimate> estimate(const ComplexMatrix& observable, Monitor& monitor) const {
    std::vector<LinearEstimate> all;
    double mean = 0, variance = 0;
    for (const auto& rival : rivals_) {
      const std::optional<LinearEstimate> own = rival->estimate(observable, monitor);
      if (!own) return std::nullopt;
      mean += all.emplace_back(*own).mean / rivals_.size();
    }
    for (const auto& [own, deviation] : all)
      variance += (deviation * deviation + (own - mean) * (own - mean)) / all.size();
    return LinearEstimate{mean, std::sqrt(variance)};
  }

 private:
  void add(const CompiledModel& compiled, Monitor& monitor) {
    const Weighing weighing(compiled, Weighing::Scope::kNamed, monitor);
    // One step of scoring does not need the exact maximum, unless a fault bends the way.
    const bool is_plain = !compiled.model().has_faults() && !compiled.has_scatter();
    rivals_.push_back(
        std::make_unique<LinearModel>(is_plain ? weighing.start() : weighing.best_fit(), monitor));
  }

  std::vector<std::unique_ptr<LinearModel>> rivals_;
};

}  // namespace rhobar
