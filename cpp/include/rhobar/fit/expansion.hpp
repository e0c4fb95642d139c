// The Gauss–Newton expansion of the log-likelihood and the priors about a point, and what follows
// from it: a step, each fault's size, and how far the counts would favour one more fault.
#pragma once

#include "rhobar/fit/face.hpp"
#include "rhobar/fit/linearised.hpp"
#include "rhobar/fit/size_belief.hpp"

namespace rhobar {

// Standardised slopes with the same product JJᵀ, and no more columns than rows. Only that product
// reaches the counts, since a fault's unknowns are independent and alike.
inline Matrix fewest_columns(const Matrix& slopes) {
  return slopes.cols() > slopes.rows() ? lower_factor(gram(slopes)) : slopes;
}

// Its variables are those of a move, except that each fault's are standard normal at the size that
// it is given, and may be fewer.
class Expansion {
 public:
  // `line` must outlive this. With `compresses`, a fault gets its fewest columns.
  Expansion(const Linearised& line, const Matrix& slopes, const Vector& weights, bool compresses)
      : line_(line),
        standard_(line.surface(), line.point(), weights),
        base_(line.entries() + line.surface().first_fault()),
        residuals_(line.surface().slopes_in_means(line.point())) {
    const Index cells = slopes.rows();
    for (Index k = 0; k < cells; ++k)
      residuals_[k] = weights[k] > 0 ? residuals_[k] / weights[k] : 0;
    standard_.apply(residuals_.data());
    design_ = standard_.applied(slopes);
    Index size = base_;
    for (const Surface::FaultPart& fault : line.surface().faults()) {
      const auto [first, count] = fault.columns;
      Matrix own = block_of(design_, 0, line.entries() + first, cells, count), lift;
      if (compresses && count > cells) {
        const Matrix fewer = fewest_columns(own);
        lift = solve_lower(fewer, std::exchange(own, fewer));
      }
      set_block(design_, 0, size, own);
      faults_.push_back({{size, own.cols()}, std::move(lift), 1});
      size += own.cols();
    }
    design_.conservativeResize(Eigen::NoChange, size);
    information_ = column_gram(design_);
    pulls_ = as_vector(transposed_product(design_, as_column(residuals_)));
    precisions_ = joined(Vector::Constant(line.entries(), kRunTuning.fit.least_precision),
                         segment(line.precisions(), 0, base_ - line.entries()));
    precisions_ = joined(precisions_, Vector::Constant(size - base_, 1));
    stiffness_ = Vector::Constant(size, 0);
  }

  const Standardiser& standardiser() const { return standard_; }
  Vector& precisions() { return precisions_; }

  void set_size(Index fault, double size) {
    faults_[fault].multiple = size / line_.surface().faults()[fault].unit;
  }

  // Makes an unknown that is pressed against 1 stiff, so that a step stops there.
  void add_walls() {
    for (Index k = 0, at = line_.entries(); at < base_; ++k, ++at) {
      const double push = line_.is_bounded(k) ? pulls_[at] + line_.prior_slopes()[k] : 0;
      precisions_[at] +=
          std::min(std::max(push, 0.0) / std::max(1 - line_.value(k), 1e-14), firmest(at));
    }
  }

  // The line's axes must be the face's.
  void rest_on(const Face& face) {
    for (Index k = 0; k < line_.entries(); ++k) stiffness_[k] = face.stiffness(k, firmest(k));
  }
  void rest_as(const Expansion& other) {
    std::copy_n(other.stiffness_.data(), line_.entries(), stiffness_.data());
  }

  // With `is_resting`, positivity enters as the stiffness of the face.
  Quadratic quadratic(bool is_resting) const {
    const Index n = line_.entries(), shared = size() - n;
    const Vector units = this->units();
    Matrix whole = information_;
    Vector slope = pulls_;
    for (Index j = 0; j < size(); ++j) {
      for (Index i = 0; i < size(); ++i) whole(i, j) *= units[i] * units[j];
      whole(j, j) += precisions_[j] + is_resting * stiffness_[j];
      slope[j] *= units[j];
    }
    add_multiple(1, line_.prior_slopes().data(), base_ - n, slope.data() + n);
    for (Index k = 0; k < std::ssize(faults_); ++k)
      add_multiple(-1, present(k).data(), faults_[k].span.size, &slope[faults_[k].span.first]);
    // The rates absorb the scale of ρ, so without this the forbidden moves would be nearly free.
    const Matrix constraints = line_.axes().constraints();
    Matrix own = block_of(whole, 0, 0, n, n);
    Vector diagonal(n);
    for (Index k = 0; k < n; ++k) diagonal[k] = information_(k, k);
    std::nth_element(diagonal.data(), diagonal.data() + n / 4, diagonal.data() + n);
    add_multiple(diagonal[n / 4], gram(constraints).data(), own.size(), own.data());
    return {{{std::move(own), block_of(whole, 0, n, n, shared), constraints}},
            block_of(whole, n, n, shared, shared),
            std::move(slope)};
  }

  Vector move_of(const Vector& step) const {
    Vector move = segment(step, 0, base_);
    for (Index k = 0; k < std::ssize(faults_); ++k) {
      const FaultColumns& fault = faults_[k];
      Vector after = reached(k, step);
      if (fault.lift.size() > 0)
        after = as_vector(transposed_product(fault.lift, as_column(after)));
      const Index first = line_.surface().faults()[k].columns.first;
      for (Index i = 0; i < after.size(); ++i)
        after[i] = fault.multiple * after[i] - line_.value(first + i);
      move = joined(move, after);
    }
    return move;
  }

  // The rest take the factorised quadratic at rest, and some take its solution or its slope.

  // What the faults' freedom takes off the logarithm of the evidence.
  double cost_of_faults(const Arrow& arrow) const {
    return arrow.log_volume(size() - line_.entries()) - arrow.log_volume(base_ - line_.entries());
  }

  // Of all else, with the rates.
  double log_volume_of_rest(const Arrow& arrow) const {
    return arrow.log_volume(base_ - line_.entries()) + standard_.log_volume();
  }

  // How many unknowns the counts fix, beside the rates: the trace of the hat matrix.
  double fitted(const Arrow& arrow, bool is_resting = true) const {
    Matrix roots = Matrix::Zero(size(), size());
    for (Index k = 0; k < size(); ++k)
      roots(k, k) = std::sqrt(precisions_[k] + is_resting * stiffness_[k]);
    return arrow.freedom() - sum_of(column_squares(arrow.whiten(roots)).data(), size());
  }

  // The diagonal of the hat matrix, with the rates. Where that is costly, it is spread evenly.
  Vector leverages(const Arrow& arrow, double fitted) const {
    constexpr double kMostWork = 1 << 28;
    Vector result = Vector::Constant(design_.rows(), fitted / design_.rows());
    if (static_cast<double>(design_.size()) * size() <= kMostWork)
      result = column_squares(arrow.whiten(scaled_rows(transposed(design_))));
    for (Index k = 0; k < result.size(); ++k) result[k] += standard_.leverage_of_rate(k);
    return result;
  }

  // Of one of the model's faults, beside the others.
  SizeBelief belief(Index k, double typical, const Arrow& arrow, const Vector& step) const {
    const auto [first, count] = faults_[k].span;
    auto [values, axes] = spectrum_of(arrow.covariance(first - line_.entries(), count));
    Vector pulls = as_vector(transposed_product(axes, as_column(reached(k, step))));
    for (Index i = 0; i < count; ++i) {
      const double precision = 1 / std::max(values[i], 1e-15);
      pulls[i] *= precision;
      values[i] = precision - 1;
    }
    return SizeBelief::of(typical, faults_[k].multiple * line_.surface().faults()[k].unit, values,
                          pulls);
  }

  // Of a fault that the model lacks, from the slopes of the means at its typical size. There is one
  // belief for each run of its unknowns, as if that alone were off, by its factor times the size.
  std::vector<SizeBelief> beliefs_in(const Matrix& slopes, double typical,
                                     const std::vector<std::pair<Span, double>>& runs,
                                     const Arrow& arrow, const Vector& step) const {
    Matrix own = standard_.applied(slopes);
    if (runs.size() == 1) own = fewest_columns(own);
    const Matrix coupling = scaled_rows(transposed_product(design_, own)),
                 absorbed = arrow.whiten(coupling);
    const Matrix pulls = minus(transposed_product(own, as_column(residuals_)),
                               transposed_product(coupling, as_column(step)));
    std::vector<SizeBelief> all;
    for (const auto& [run, factor] : runs) {
      const Index first = run.first, count = std::min(run.size, own.cols());
      const auto [values, axes] =
          spectrum_of(minus(column_gram(block_of(own, 0, first, own.rows(), count)),
                            column_gram(block_of(absorbed, 0, first, size(), count))));
      all.push_back(
          SizeBelief::of(typical, typical / factor, values,
                         as_vector(transposed_product(axes, block_of(pulls, first, 0, count, 1)))));
    }
    return all;
  }

 private:
  struct FaultColumns {
    Span span;
    Matrix lift;  // From the fault's unknowns to its fewer variables. Empty if they are the same.
    double multiple;
  };

  Index size() const { return design_.cols(); }
  double firmest(Index k) const { return kRunTuning.fit.held_stiffness * (1 + information_(k, k)); }

  Vector units() const {
    Vector result = Vector::Constant(size(), 1);
    for (const FaultColumns& fault : faults_)
      std::fill_n(&result[fault.span.first], fault.span.size, fault.multiple);
    return result;
  }

  Matrix scaled_rows(Matrix matrix) const {
    const Vector factors = units();
    for (Index j = 0; j < matrix.cols(); ++j) {
      for (Index i = base_; i < size(); ++i) matrix(i, j) *= factors[i];
    }
    return matrix;
  }

  // A fault's variables, here and after a step.
  Vector present(Index k) const {
    const auto [first, count] = line_.surface().faults()[k].columns;
    Matrix values(count, 1);
    for (Index i = 0; i < count; ++i) values(i) = line_.value(first + i) / faults_[k].multiple;
    return as_vector(faults_[k].lift.size() > 0 ? product(faults_[k].lift, values) : values);
  }

  Vector reached(Index k, const Vector& step) const {
    Vector values = present(k);
    add_multiple(1, &step.data()[faults_[k].span.first], values.size(), values.data());
    return values;
  }

  const Linearised& line_;
  Standardiser standard_;
  Index base_;  // The variables before the faults'.
  Vector residuals_, pulls_, precisions_, stiffness_;
  Matrix design_, information_;
  std::vector<FaultColumns> faults_;
};

}  // namespace rhobar
