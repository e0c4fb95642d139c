// What the terms of all faults share: their unknowns, the prior, and the way to each row's errors.
#pragma once

#include "rhobar/apparatus/errors.hpp"
#include "rhobar/apparatus/term.hpp"
#include "rhobar/numeric/elementary.hpp"
#include "rhobar/numeric/padded_matrix.hpp"

namespace rhobar {

// All that a fault's term is made from. The sizes are as in Imperfection.
struct FaultPlan {
  const Model& model;
  Fault fault;
  double typical_size;
  Errors errors;
  bool is_by_row;
};

class FaultTerm : public Term {
 public:
  explicit FaultTerm(const FaultPlan& plan)
      : name_(plan.fault.name),
        size_(plan.fault.size),
        typical_(plan.typical_size / size_),
        is_by_row_(plan.is_by_row),
        settings_(plan.model.settings()),
        unknowns_(plan.errors.unknowns()),
        errors_(plan.errors),
        map_(errors_.map),
        transposed_map_(transposed(errors_.map)) {}

  const std::string& name() const { return name_; }
  bool tells_repeats_apart() const final { return is_by_row_; }

  std::vector<Block> blocks() const final {
    return {{name_, {unknowns_}, Support::kReal, Vector::Constant(unknowns_, 0)}};
  }

  // The counts leave some errors free, so their prior must count in a maximum too. Integrating out
  // a size that is not known leaves Student's distribution.
  double log_side_measurement(const double* values, double* gradient) const final {
    const double squares = dot(values, values, unknowns_);
    const double power = Imperfection::kFreedom + unknowns_;
    const double spread = Imperfection::kFreedom * typical_ * typical_;
    add_multiple(typical_ > 0 ? -power / (spread + squares) : -1, values, unknowns_, gradient);
    return -0.5 * (typical_ > 0 ? power * std::log1p(squares / spread) : squares);
  }

  void act(const Flow& flow) const final { distort(flow, felt(flow.values)); }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const final {
    LaneTable by_felt(settings_, channels());
    pull_back_felt(flow, felt(flow.values), slope, by_felt);
    Vector by_error = Vector::Constant(errors_.count + 1, 0);
    for (Index k = 0; k < channels(); ++k) {
      const Index* places = errors_.channels[k].data();
      for (Index row = 0; row < settings_; ++row)
        by_error[places[row] + 1] += by_felt.entry(row, k);
    }
    if (!is_mapped()) return add_multiple(size_, &by_error[1], unknowns_, gradient);
    Vector by_unknown(unknowns_);
    transposed_map_.multiply(&by_error[1], by_unknown.data());
    add_multiple(size_, by_unknown.data(), unknowns_, gradient);
  }

  RHOBAR_HOT void pull_back_rows(const Flow& flow, LaneTable& slope, RowSlopes slopes,
                                 Index) const final {
    LaneTable by_felt(settings_, channels());
    pull_back_felt(flow, felt(flow.values), slope, by_felt);
    for (Index k = 0; k < channels(); ++k) {
      for (Index row = 0; row < settings_; ++row) {
        const Index error = errors_.channels[k][row];
        const double factor = size_ * by_felt.entry(row, k);
        if (error == Errors::kNone || factor == 0) continue;
        if (!is_mapped()) slopes.column(error)[row] += factor;
        for (Index u = 0; u < errors_.map.cols(); ++u) {
          if (const double entry = errors_.map(error, u)) slopes.column(u)[row] += factor * entry;
        }
      }
    }
  }

 protected:
  // These stand in for `act` and `pull_back`. `felt` holds each row's error in each channel, and
  // `by_felt`, which starts at zero, gets the slopes in those.
  virtual void distort(const Flow& flow, const LaneTable& felt) const = 0;
  virtual void pull_back_felt(const Flow& flow, const LaneTable& felt, LaneTable& slope,
                              LaneTable& by_felt) const = 0;

  Index settings() const { return settings_; }
  Index channels() const { return std::ssize(errors_.channels); }
  Index count() const { return errors_.count; }
  double size() const { return size_; }

  // With a zero before the first, for Errors::kNone.
  Vector errors(const double* values) const {
    Vector result(errors_.count + 1);
    result[0] = 0;
    if (is_mapped()) {
      map_.multiply(values, &result[1]);
    } else {
      std::copy_n(values, errors_.count, &result[1]);
    }
    for (Index i = 1; i < result.size(); ++i) result[i] *= size_;
    return result;
  }

  RHOBAR_HOT LaneTable felt(const double* values) const {
    const Vector all = errors(values);
    LaneTable result(settings_, channels());
    for (Index k = 0; k < channels(); ++k) {
      const Index* places = errors_.channels[k].data();
      for (Index row = 0; row < settings_; ++row) result.entry(row, k) = all[places[row] + 1];
    }
    return result;
  }

  // For an error that is a logarithm.
  static Lanes factor_of(const Lanes& error) { return bounded_exp(error.min(50.0)); }
  static double percent_of(double error) { return 100 * std::expm1(std::min(error, 50.0)); }

  // The fault's one output. write(unknowns of a draw, row) fills a row.
  template <class Write>
  std::vector<Output> output(const RowMatrix& draws, std::string title, std::string unit, Axis axis,
                             Write write) const {
    RowMatrix values(draws.rows(), axis.size);
    for (Index draw = 0; draw < draws.rows(); ++draw)
      write(draws.data() + draw * unknowns_, values.data() + draw * axis.size);
    return {{name_ + "_errors", std::move(title), std::move(unit), {axis}, std::move(values)}};
  }

  // For errors that are logarithms: how far each factor is from 1.
  std::vector<Output> percentages(const RowMatrix& draws, const char* title,
                                  const char* axis) const {
    return output(draws, title, "percent", {axis, count()}, [&](const double* values, double* row) {
      const Vector all = errors(values);
      for (Index i = 0; i < count(); ++i) row[i] = percent_of(all[i + 1]);
    });
  }

 private:
  bool is_mapped() const { return errors_.map.size() > 0; }

  std::string name_;
  double size_, typical_;  // The second is in units of the first.
  bool is_by_row_;
  Index settings_, unknowns_;
  Errors errors_;
  PaddedMatrix<double> map_, transposed_map_;
};

struct EnrolledFault {
  FaultKind kind;
  Errors (*errors)(const Model&, const Fault&);

  Errors errors_in(const Model& model, const Fault& fault) const {
    if (kind.needs == FaultKind::Needs::kSingles &&
        !(model.records_loss && model.detected().size() > 1))
      return Errors::refused("needs a model that fits the singles of several parties");
    if (kind.needs == FaultKind::Needs::kSteadySource && !model.constant_source)
      return Errors::refused("changes nothing when each setting has a rate of its own");
    Errors found = errors(model, fault);
    if (kind.reach != FaultKind::Reach::kOneCount && !fault.places.empty()) {
      if (fault.places.size() > 1 || fault.places[0] >= std::ssize(found.groups))
        return Errors::refused("has no such group of errors");
      found.confine_to(fault.places[0]);
    }
    return found.unknowns() > 0 || !found.obstacle.empty()
               ? found
               : Errors::refused("cannot change these counts");
  }
};

// Filled before main() starts, and constant from then on.
inline std::vector<EnrolledFault>& fault_catalogue() {
  static std::vector<EnrolledFault> all;
  return all;
}

inline std::vector<FaultKind> fault_kinds() {
  std::vector<FaultKind> all;
  for (const EnrolledFault& each : fault_catalogue()) all.push_back(each.kind);
  return all;
}

inline const EnrolledFault& kind_named(const std::string& name) {
  for (const EnrolledFault& each : fault_catalogue()) {
    if (each.kind.name == name) return each;
  }
  throw std::invalid_argument("invalid model: no fault is named " + name);
}

inline FaultPlan plan_of(const Model& model, Fault fault) {
  const EnrolledFault& enrolled = kind_named(fault.name);
  const double typical = fault.size > 0 ? 0 : enrolled.kind.typical;
  fault.size += typical;
  Errors errors = enrolled.errors_in(model, fault);
  if (!errors.obstacle.empty())
    throw std::invalid_argument("'" + fault.name + "' " + errors.obstacle);
  return {model, std::move(fault), typical, std::move(errors),
          enrolled.kind.reach != FaultKind::Reach::kAnalysers};
}

// A fault's file ends with a call of this. The class is a FaultTerm, with a static `kind()` and a
// static `errors_in(model, fault)`. From then on it is weighed with the others.
template <class Kind>
bool enrol_fault() {
  fault_catalogue().push_back({Kind::kind(), &Kind::errors_in});
  return enrol_terms([](const Model& model, Terms& terms) {
    for (const Fault& fault : model.faults) {
      if (fault.name == Kind::kind().name)
        terms.push_back(std::make_unique<Kind>(plan_of(model, fault)));
    }
  });
}

}  // namespace rhobar
