// An experiment as the likelihood sees it: measurements, pattern counts, and what is unknown.
//
// A pattern is one result for every party, the first party slowest. With `records_loss` a
// party's results are its detectors and then "lost"; without, its detectors alone. The count of
// a pattern of probability q has the mean  rate × weight × q + background.
//
// For a process, ρ is the Choi state of input ⊗ output. The input's parties come first. Each has
// one outcome and no detector, and its effect is d σᵀ for a preparation σ of dimension d.
#pragma once

#include <span>
#include <stdexcept>
#include <string>

#include "rhobar/model/fault.hpp"
#include "rhobar/model/imperfection.hpp"

namespace rhobar {

struct Party {
  // Outcome o of local measurement m is effects[m * outcomes + o], with crosstalk folded in.
  std::vector<ComplexMatrix> effects;
  Index outcomes = 2;
  Index detectors = 2;  // They watch the first outcomes.

  Index dimension() const { return effects.front().rows(); }
  Index measurements() const { return std::ssize(effects) / outcomes; }
};

enum class Efficiencies { kKnown, kShared, kPerSetting };

// The name of a prior on ρ. Those of state/priors.hpp can be spelt with these constants too.
struct Prior {
  static constexpr const char *kUniform = "uniform", *kBures = "bures", *kScaleFree = "scale-free",
                              *kFlatAngles = "flat-angles", *kFlatDiagonal = "flat-diagonal",
                              *kLayered = "layered";
  std::string name = kUniform;
  bool is_chosen = false;  // If not, `analyse` takes the layered prior.

  Prior() = default;
  Prior(const char* text) : name(text), is_chosen(true) {}
  bool operator==(const Prior& other) const { return name == other.name; }
};

// A run with the source blocked, which measures the background rate of some patterns.
struct DarkRun {
  std::vector<Index> patterns;
  Vector counts;    // One for each of `patterns`.
  Matrix exposure;  // Settings × `patterns`, in lengths of the dark run.
  double seconds = 1;
};

// Coincidences counted in a delayed window, for as long as each setting was.
struct DelayedCounts {
  std::vector<Index> patterns;
  Matrix counts;  // Settings × `patterns`.
};

// How a run of parties has its joint outcome recorded, where that is not folded into the effects.
struct Confusion {
  Matrix values;  // [recorded, true]: probabilities, or the counts of a calibration.
  bool is_counted = false;
  Index stride = 1;  // The joint outcomes of the parties that follow.
};

struct Model {
  std::vector<Party> parties;
  Eigen::MatrixXi choices;  // Settings × parties: the local measurement used.
  bool records_loss = false;

  // Each is settings × patterns.
  Matrix counts;
  Matrix weights;     // Zero where a pattern is not recorded.
  Matrix background;  // Known; may be empty.
  DarkRun dark;
  DelayedCounts delayed;
  std::vector<Confusion> confusions;
  std::vector<Imperfection> imperfections;

  Efficiencies efficiencies = Efficiencies::kKnown;
  // Settings × detectors. Needed only for known efficiencies with `records_loss`.
  Matrix known_efficiencies;
  // A Gaussian measurement of each detector's efficiency; may be empty.
  Vector calibration_mean, calibration_deviation;

  bool constant_source = false;
  bool flat_pair_prior = false;
  bool excess_noise = false;
  Prior prior;
  bool preserves_trace = false;  // Of a process.
  std::vector<Fault> faults = {};
  double scatter = 0;  // A known excess noise, relative to each mean.

  Index settings() const { return choices.rows(); }
  std::vector<Index> dimensions() const {
    std::vector<Index> sizes;
    for (const Party& party : parties) sizes.push_back(party.dimension());
    return sizes;
  }
  Index dimension() const {
    return product([](const Party& party) { return party.dimension(); });
  }
  Index outcomes() const {
    return product([](const Party& party) { return party.outcomes; });
  }
  Index patterns() const {
    return product(
        [&](const Party& party) { return std::max<Index>(party.detectors + records_loss, 1); });
  }

  // The parties that are no input.
  std::span<const Party> detected() const {
    const auto has_detector = [](const Party& party) { return party.detectors != 0; };
    return {std::find_if(parties.begin(), parties.end(), has_detector), parties.end()};
  }

  Index inputs() const { return std::ssize(parties) - std::ssize(detected()); }

  Index input_dimension() const {
    return product([](const Party& party) { return party.detectors == 0 ? party.dimension() : 1; });
  }
  Index detectors() const {
    Index sum = 0;
    for (const Party& party : parties) sum += party.detectors;
    return sum;
  }

  bool has_faults() const { return !faults.empty() || !imperfections.empty(); }

  Index errors_of(Flaw flaw) const {
    if (flaw == Flaw::kPairing || flaw == Flaw::kDrift) return settings();
    Index sum = 0;
    for (const Party& party : parties) {
      sum += (flaw == Flaw::kUnpaired ? 1 : party.measurements()) *
             (flaw == Flaw::kThroughput ? party.detectors : party.effects[0].size());
    }
    return sum;
  }

  // The pattern in which each detector fires alone, for a model that has such patterns.
  std::vector<Index> lone_patterns() const {
    std::vector<Index> lone;
    Index stride = patterns();
    for (const Party& party : detected()) {
      stride /= party.detectors + records_loss;
      for (Index i = 0; i < party.detectors; ++i)
        lone.push_back(patterns() - records_loss - (party.detectors - i) * stride);
    }
    return lone;
  }

  // The counts that share each setting's rate: its own, or with a constant source all of them.
  Vector totals() const {
    Vector sums(settings());
    for (Index setting = 0; setting < settings(); ++setting) {
      sums[setting] = 0;
      for (Index j = 0; j < counts.cols(); ++j) sums[setting] += counts(setting, j);
    }
    if (constant_source) std::fill_n(sums.data(), settings(), counts.sum());
    return sums;
  }

  // Where every row has all of a fixed number of shots, none was lost.
  bool has_fixed_totals() const {
    bool is_fixed = !records_loss && detectors() > std::ssize(detected());
    for (Index row = 1; row < settings() && is_fixed; ++row)
      is_fixed = counts.row(row).sum() == counts.row(0).sum();
    return is_fixed;
  }

  bool has_loss(Index pattern) const {
    const std::span<const Party> all = detected();
    for (auto party = all.rbegin(); records_loss && party != all.rend(); ++party) {
      if (pattern % (party->detectors + 1) == party->detectors) return true;
      pattern /= party->detectors + 1;
    }
    return false;
  }

  // Coincidences alone fix only the ratios of a party's efficiencies.
  bool has_relative_efficiencies() const {
    return efficiencies != Efficiencies::kKnown && !records_loss && calibration_mean.size() == 0;
  }

  // Throws std::invalid_argument on any shape or index that would be read out of bounds.
  void validate() const {
    require(!parties.empty() && settings() > 0, "it needs a party and a setting");
    require(choices.cols() == std::ssize(parties), "choices needs one column per party");
    for (Index k = 0; k < choices.cols(); ++k) validate_party(k);
    require(dimension() >= 2, "the dimension is below 2");
    require(inputs() > 0 ? input_dimension() * input_dimension() == dimension() : !preserves_trace,
            "a process needs an input and an output of one dimension");
    require_table(counts, patterns(), "counts");
    require_table(weights, patterns(), "weights");
    if (background.size() > 0) require_table(background, patterns(), "background");
    if (records_loss && efficiencies == Efficiencies::kKnown) {
      require_table(known_efficiencies, detectors(), "known_efficiencies");
    }
    require(calibration_mean.size() == calibration_deviation.size() &&
                (calibration_mean.size() == 0 || calibration_mean.size() == detectors()) &&
                std::all_of(calibration_deviation.data(),
                            calibration_deviation.data() + calibration_deviation.size(),
                            [](double deviation) { return deviation > 0; }),
            "a calibration needs a mean and a positive deviation for each detector");
    require(dark.seconds > 0, "dark.seconds is not positive");
    require(dark.counts.size() == std::ssize(dark.patterns), "dark.counts needs one per pattern");
    if (!dark.patterns.empty()) require_table(dark.exposure, dark.counts.size(), "dark.exposure");
    if (!delayed.patterns.empty())
      require_table(delayed.counts, std::ssize(delayed.patterns), "delayed.counts");
    for (const std::vector<Index>* listed : {&dark.patterns, &delayed.patterns}) {
      for (Index pattern : *listed)
        require(pattern >= 0 && pattern < patterns(), "a background's pattern is out of range");
    }
    for (const auto& [values, is_counted, stride] : confusions) {
      require(values.size() > 0 && values.rows() == values.cols() && stride > 0 &&
                  outcomes() % (values.rows() * stride) == 0,
              "a confusion matrix does not fit the outcomes");
    }
    require(scatter >= 0 && scatter < kInfinity && !(scatter > 0 && excess_noise),
            "scatter must be finite, not negative, and zero if excess_noise is to infer it");
    for (const Fault& fault : faults) {
      require(fault.size >= 0 && fault.size < kInfinity && fault.room >= 0 && fault.room <= 1,
              fault.name + " needs a finite size that is not negative, and a room from 0 to 1");
      for (const Index place : fault.places)
        require(place >= 0 && place < counts.size(), fault.name + " has a place out of range");
    }
    for (const auto& [name, flaw, size, typical_size, map, frame] : imperfections) {
      require(frame.size() == 0 || (flaw == Flaw::kTurn && frame.cols() == map.cols() &&
                                    frame.rows() == errors_of(Flaw::kUnpaired)),
              name + " has the wrong frame");
      require(size > 0 && typical_size >= 0, name + " needs a positive size");
      require(map.size() == 0 || map.rows() == errors_of(flaw), name + " has the wrong map");
      require(records_loss || (flaw != Flaw::kPairing && flaw != Flaw::kUnpaired),
              name + " needs singles");
    }
  }

 private:
  template <class Size>
  Index product(Size size) const {
    Index result = 1;
    for (const Party& party : parties) result *= size(party);
    return result;
  }

  static void require(bool condition, const std::string& cause) {
    if (!condition) throw std::invalid_argument("invalid model: " + cause);
  }

  void require_table(const Matrix& table, Index columns, const std::string& name) const {
    require(table.rows() == settings() && table.cols() == columns,
            name + " is " + std::to_string(table.rows()) + "×" + std::to_string(table.cols()) +
                ", expected " + std::to_string(settings()) + "×" + std::to_string(columns));
    require(std::all_of(table.data(), table.data() + table.size(),
                        [](double value) { return value >= 0 && value < kInfinity; }),
            name + " is negative or not finite");
  }

  void validate_party(Index k) const {
    const Party& party = parties[k];
    const std::string name = "party " + std::to_string(k);
    require(k < inputs() ? party.outcomes == 1
                         : party.detectors >= 1 && party.detectors <= party.outcomes &&
                               (records_loss || party.detectors == party.outcomes),
            name + " needs one detector per outcome, or fewer if loss is recorded");
    require(!party.effects.empty() && std::ssize(party.effects) % party.outcomes == 0,
            name + " needs an effect for each outcome of each measurement");
    for (const ComplexMatrix& effect : party.effects) {
      require(effect.rows() == party.dimension() && effect.cols() == party.dimension(),
              name + " has effects of different sizes");
    }
    const auto [least, most] = std::minmax_element(&choices(0, k), &choices(0, k) + settings());
    require(*least >= 0 && *most < party.measurements(), name + " has a choice out of range");
  }
};

}  // namespace rhobar
