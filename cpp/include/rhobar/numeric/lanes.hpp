// The vector register that every kernel is written against, and the plain Eigen types.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <limits>
#include <vector>

// For the functions of the inner loop. In a large file the compiler's budget for inlining runs out,
// and single register operations become calls.
#if defined(__GNUC__) && defined(NDEBUG)
#define RHOBAR_HOT [[gnu::flatten, gnu::noinline]]
#else
#define RHOBAR_HOT
#endif

namespace rhobar {

using Index = Eigen::Index;
using Complex = std::complex<double>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using ComplexMatrix = Eigen::MatrixXcd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// The width follows the compiler's flags, so every file of one binary needs the same flags.
#ifdef EIGEN_VECTORIZE_AVX512
inline constexpr Index kLanes = 8;
#else
inline constexpr Index kLanes = 4;
#endif

using Lanes = Eigen::Array<double, kLanes, 1>;

constexpr Index round_up(Index value, Index multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

inline Vector joined(const Vector& head, const Vector& tail) {
  Vector result(head.size() + tail.size());
  std::copy_n(tail.data(), tail.size(), std::copy_n(head.data(), head.size(), result.data()));
  return result;
}

inline Eigen::Map<Lanes> lanes_at(double* address) { return Eigen::Map<Lanes>(address); }

inline Eigen::Map<const Lanes> lanes_at(const double* address) {
  return Eigen::Map<const Lanes>(address);
}

// Writes the first `count` lanes, or all if there are fewer.
EIGEN_ALWAYS_INLINE void store_first(const Lanes& values, Index count, double* target) {
  if (count >= kLanes) {
    lanes_at(target) = values;
    return;
  }
#ifdef EIGEN_VECTORIZE_AVX512
  _mm512_mask_storeu_pd(target, (1 << count) - 1, _mm512_loadu_pd(values.data()));
#else
  for (Index i = 0; i < count; ++i) target[i] = values[i];
#endif
}

// A few numbers for each setting, stored so that a block of kLanes settings is one register
// an item. The lanes past the last setting are padding.
class LaneTable {
 public:
  LaneTable() = default;

  LaneTable(Index settings, Index items, double fill = 0)
      : items_(items), values_(Vector::Constant(round_up(settings, kLanes) * items, fill)) {}

  // From a matrix with a row a setting.
  explicit LaneTable(const Matrix& rows, double padding = 0)
      : LaneTable(rows.rows(), rows.cols(), padding) {
    for (Index setting = 0; setting < rows.rows(); ++setting) {
      for (Index item = 0; item < items_; ++item) entry(setting, item) = rows(setting, item);
    }
  }

  Index items() const { return items_; }
  Index size() const { return values_.size(); }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  void set_zero() { values_.setZero(); }

  double* block(Index index) { return data() + index * items_ * kLanes; }
  const double* block(Index index) const { return data() + index * items_ * kLanes; }
  Eigen::Map<Lanes> operator()(Index index, Index item) {
    return lanes_at(block(index) + item * kLanes);
  }
  Eigen::Map<const Lanes> operator()(Index index, Index item) const {
    return lanes_at(block(index) + item * kLanes);
  }

  Index offset(Index setting, Index item) const {
    return (setting / kLanes * items_ + item) * kLanes + setting % kLanes;
  }
  double& entry(Index setting, Index item) { return values_[offset(setting, item)]; }
  double entry(Index setting, Index item) const { return values_[offset(setting, item)]; }

 private:
  Index items_ = 0;
  Vector values_;
};

}  // namespace rhobar
