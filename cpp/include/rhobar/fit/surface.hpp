// The sampler's likelihood as a fit sees it: at one point, with the source's rates at their best.
// Tables are vectors in the order of Model::counts.
#pragma once

#include "rhobar/likelihood/noise.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/run/tuning.hpp"
#include "rhobar/state/channel/trace_preserving.hpp"

namespace rhobar {

struct FitPoint {
  Draw draw;
  double scatter = 0;
  Vector rates = {};               // Of each row.
  Vector shares = {}, means = {};  // A fault can make a share negative, but not a mean.
  double deviance = 0;
  double log_prior = 0;  // Of all but the faults.
};

inline Vector table_of(const RowMatrix& by_row) {
  Vector result(by_row.size());
  for (Index j = 0, k = 0; j < by_row.cols(); ++j) {
    for (Index s = 0; s < by_row.rows(); ++s) result[k++] = by_row(s, j);
  }
  return result;
}

// Twice what each count loses against a perfect fit.
inline Vector deviances_of(const double* counts, const Vector& means, double scatter) {
  Vector result(means.size());
  Noise(scatter > 0 ? std::optional(scatter) : std::nullopt)
      .write_deviances(counts, means.data(), means.size(), result.data());
  return result;
}

// It holds buffers, so only one thread may use it.
class Surface {
 public:
  // The unknowns of one fault.
  struct FaultPart {
    std::string name;
    Span columns;
    double unit;  // The size at which they are standard normal.
  };

  // The model must have no unknown size or scatter, and no prior with unknowns: see `settled`.
  explicit Surface(std::unique_ptr<const CompiledModel> compiled)
      : compiled_(std::move(compiled)), predictor_(compiled_->predictor()) {
    for (const Part::Role role : {Part::Role::kOther, Part::Role::kFault}) {
      if (role == Part::Role::kFault) first_fault_ = columns();
      Index given = 0;
      for (const auto& [name, own_role, span] : compiled_->parts()) {
        if (own_role == role && role == Part::Role::kFault)
          faults_.push_back({name, {columns(), span.size}, unit_of(name)});
        for (Index k = 0; own_role == role && k < span.size; ++k) {
          entries_.push_back(span.first + k);
          slope_columns_.push_back(given + k);
        }
        given += own_role == Part::Role::kSource ? 0 : span.size;
      }
    }
  }

  const CompiledModel& compiled() const { return *compiled_; }
  const Model& model() const { return compiled_->model(); }
  Predictor& predictor() { return *predictor_; }

  // The unknowns that a fit moves, beside ρ. Those of the faults come last.
  Index columns() const { return std::ssize(entries_); }
  Index first_fault() const { return first_fault_; }
  const std::vector<FaultPart>& faults() const { return faults_; }
  Index entry_of(Index column) const { return entries_[column]; }
  Index slope_column_of(Index column) const { return slope_columns_[column]; }

  Index cells() const { return model().counts.size(); }
  Index unknowns() const { return model().dimension() * model().dimension() + columns(); }

  // Whether the slope of every count in every unknown can be held.
  bool is_dense() const {
    return unknowns() <= kRunTuning.fit.most_unknowns &&
           unknowns() * cells() <= kRunTuning.fit.most_slopes;
  }

  FitPoint at(Draw draw, double scatter) {
    if (model().preserves_trace)
      draw.rho = TracePreserving(model().input_dimension()).build(Planar(draw.rho)).hermitian();
    const Prediction& found = predictor_->respond(draw);
    FitPoint point{std::move(draw), scatter, {}, table_of(found.shares)};
    const Vector background = table_of(found.backgrounds);
    const double* counts = model().counts.data();
    const auto share = [&](Index k) { return std::max(point.shares[k], 0.0); };
    const auto set_means = [&] {
      point.means.resize(cells());
      for_each_cell([&](Index k, Index row) {
        const double other = background.size() > 0 ? background[k] : 0;
        point.means[k] = std::max(point.rates[row] * share(k) + other, kSmallestMean);
      });
    };
    point.rates = ratio_by_rate([&](Index k) { return std::pair{counts[k], share(k)}; });
    set_means();
    constexpr int kScoringSteps = 5;
    for (int step = 0; step < kScoringSteps && (scatter > 0 || background.size() > 0); ++step) {
      const Vector change = ratio_by_rate([&](Index k) {
        const double weighted = share(k) * weight(point, k);
        return std::pair{weighted * (counts[k] - point.means[k]), weighted * share(k)};
      });
      for (Index row = 0; row < change.size(); ++row)
        point.rates[row] = std::max(point.rates[row] + change[row], point.rates[row] / 10);
      set_means();
    }
    point.deviance = sum_of(deviances_of(counts, point.means, scatter).data(), cells());
    Vector slopes;
    point.log_prior = log_prior(point.draw.apparatus, slopes);
    return point;
  }

  // Of all but the faults and the source.
  double log_prior(const Vector& apparatus, Vector& slopes) {
    Vector own = compiled_->layout().start();
    for (Index k = 0; k < first_fault_; ++k) own[entries_[k]] = apparatus[entries_[k]];
    return predictor_->log_prior(own, slopes);
  }

  // The inverse variance of a count, for a Gauss–Newton step.
  double weight(const FitPoint& point, Index k) const {
    const double mean = point.means[k], count = model().counts(k);
    if (model().weights(k) == 0 && count == 0) return 0;
    const double least = count > 0 ? 1e-9 * count : kRunTuning.fit.least_mean;
    return 1 / (std::max(mean, least) + std::pow(point.scatter * mean, 2));
  }

  Vector weights(const FitPoint& point) const {
    Vector result(cells());
    for (Index k = 0; k < cells(); ++k) result[k] = weight(point, k);
    return result;
  }

  // The slope of the log-likelihood in each mean.
  Vector slopes_in_means(const FitPoint& point) const {
    Vector result(cells());
    for (Index k = 0; k < cells(); ++k) {
      const double mean = point.means[k], count = model().counts(k);
      const double slope = (count / std::max(mean, 1e-9 * count + kSmallestMean) - 1) /
                           (1 + point.scatter * point.scatter * mean);
      result[k] = count > 0 || point.shares[k] > -1e-14 ? slope : 0;
    }
    return result;
  }

  // Calls visit(place in the table, row).
  template <class Visit>
  void for_each_cell(Visit visit) const {
    const Index settings = model().settings();
    for (Index first = 0, end = cells(); first < end; first += settings) {
      for (Index row = 0; row < settings; ++row) visit(first + row, row);
    }
  }

  // For each row, the ratio of two sums over the counts that share its rate.
  template <class Parts>
  Vector ratio_by_rate(Parts parts) const {
    Vector above = Vector::Constant(model().settings(), 0), below = above;
    for_each_cell([&](Index k, Index row) {
      const auto [top, bottom] = parts(k);
      above[row] += top;
      below[row] += bottom;
    });
    if (model().constant_source) {
      return Vector::Constant(above.size(),
                              sum_of(above.data(), above.size()) /
                                  std::max(sum_of(below.data(), below.size()), 1e-200));
    }
    for (Index row = 0; row < above.size(); ++row) above[row] /= std::max(below[row], 1e-200);
    return above;
  }

 private:
  double unit_of(const std::string& name) const {
    for (const Fault& fault : model().faults) {
      if (fault.name == name) return fault.size;
    }
    return 1;
  }

  std::unique_ptr<const CompiledModel> compiled_;
  std::unique_ptr<Predictor> predictor_;
  std::vector<Index> entries_, slope_columns_;
  Index first_fault_ = 0;
  std::vector<FaultPart> faults_;
};

// The model that a Surface takes, with these faults in place of its own. Each must have a size. An
// unknown size would pull its errors to zero in a maximum, and the fit holds the scatter itself.
inline std::unique_ptr<CompiledModel> settled(const CompiledModel& compiled,
                                              std::vector<Fault> faults) {
  const Model& given = compiled.model();
  if (faults.empty() && !given.has_faults() && !given.flat_pair_prior && !compiled.has_scatter())
    return compiled.with_prior(Prior::kUniform);
  Model model = given;
  model.faults = std::move(faults);
  for (Imperfection& stated : model.imperfections) stated.typical_size = 0;
  model.flat_pair_prior = model.excess_noise = false;
  model.scatter = 0;
  model.prior = Prior::kUniform;
  return compiled.compile_another(std::move(model));
}

// A draw of one model as a start for another. Blocks are matched by name, and errors keep their
// values where a fault's size differs.
inline Draw carried(const Draw& draw, const CompiledModel& from, const CompiledModel& to) {
  const auto size_in = [](const Model& model, const std::string& name) {
    for (const Fault& fault : model.faults) {
      if (fault.name == name && fault.size > 0) return fault.size;
    }
    return kNaN;
  };
  Draw result{draw.rho, to.layout().start()};
  Index target = 0;
  for (const Block& block : to.layout().blocks()) {
    Index source = 0;
    for (const Block& other : from.layout().blocks()) {
      const double ratio = size_in(from.model(), block.name) / size_in(to.model(), block.name);
      for (Index k = 0;
           other.name == block.name && other.size() == block.size() && k < block.size(); ++k)
        result.apparatus[target + k] = draw.apparatus[source + k] * (ratio > 0 ? ratio : 1);
      source += other.size();
    }
    target += block.size();
  }
  return result;
}

}  // namespace rhobar
