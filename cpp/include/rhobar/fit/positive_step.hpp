// The step that maximises a quadratic and leaves every state positive. It is a primal–dual
// interior-point method (Helmberg et al., SIAM J. Optim. 6, 342) with Mehrotra's correction. Unlike
// a projection, it does not mind that the counts fix some directions far better than others.
#pragma once

#include "rhobar/fit/arrow.hpp"
#include "rhobar/fit/face.hpp"
#include "rhobar/mcmc/monitor.hpp"

namespace rhobar {

struct PositiveStep {
  Vector step;
  double gain;
  std::vector<Face> faces;  // In the bases of the states that were given.
};

namespace detail {

// One state X on the way, and the pressure Z on it. They tend to XZ = 0.
struct Cone {
  Index first;  // Of its coordinates.
  Planar state, pressure, last_state, last_pressure;
  Planar inverse = Planar(), state_scale = Planar(), pressure_scale = Planar();
  Planar state_move = Planar(), pressure_move = Planar();

  Index dimension() const { return state.size(); }

  // False once rounding would swamp the least eigenvalue of either.
  bool prepare() {
    const Eigensystem x(state), z(pressure);
    if (!(x.values[0] > 1e-15 && z.values[0] > 1e-15 * z.values[dimension() - 1])) return false;
    inverse = x.with_values([&](Index i) { return 1 / x.values[i]; });
    state_scale = x.with_values([&](Index i) { return 1 / std::sqrt(x.values[i]); });
    pressure_scale = z.with_values([&](Index i) { return 1 / std::sqrt(z.values[i]); });
    return true;
  }

  // The lower triangle of the map from ΔX to the Hermitian part of X⁻¹ ΔX Z.
  RHOBAR_HOT void add_barrier(Matrix& curvature) const {
    const Index d = dimension();
    const ComplexMatrix a = inverse.matrix(), z = pressure.matrix();
    const auto factor = [](PackedPart part) {
      return part.row == part.column ? 0.5
                                     : (part.imaginary ? Complex(0, 1) : 1) / std::numbers::sqrt2;
    };
    std::vector<std::pair<PackedPart, Complex>> axes;
    for (Index p = 0; p < d * d; ++p)
      axes.emplace_back(packed_part(p, d), factor(packed_part(p, d)));
    for (Index q = 0; q < d * d; ++q) {
      const Index k = axes[q].first.row, l = axes[q].first.column;
      const Complex beta = axes[q].second;
      const auto image = [&](Index i, Index j) {
        return beta * a(i, k) * z(l, j) + std::conj(beta) * a(i, l) * z(k, j);
      };
      for (Index p = q; p < d * d; ++p) {
        const Index i = axes[p].first.row, j = axes[p].first.column;
        curvature(p, q) += (axes[p].second * (image(j, i) + std::conj(image(i, j)))).real();
      }
    }
  }

  // The longest share of the moves that keeps both positive.
  double longest() const {
    const double least =
        std::min(Eigensystem(state_scale * state_move * state_scale).values[0],
                 Eigensystem(pressure_scale * pressure_move * pressure_scale).values[0]);
    return least < 0 ? -1 / least : kInfinity;
  }

  double gap(double length) const {
    return dot(plus(state, length, state_move).values(),
               plus(pressure, length, pressure_move).values());
  }

  // Tapia's rule: a held eigenvalue is still falling, and so is the pressure on a free one.
  Face face() const {
    Eigensystem found(state);
    const auto own = [&](const Planar& matrix) {
      return found.vectors.adjoint() * matrix * found.vectors;
    };
    const Planar now = own(pressure), before = own(last_pressure), was = own(last_state);
    for (Index i = 0; i < dimension(); ++i) {
      if (found.values[i] * before.real(i, i) < now.real(i, i) * was.real(i, i))
        found.values[i] = -now.real(i, i);
    }
    return {found.vectors, found.values};
  }
};

// The shared unknowns are eliminated first. What is left of them is a border B, with which the
// curvature is own − BBᵀ, and B needs no more columns than the states have coordinates.
class PositiveStepper {
 public:
  PositiveStepper(const Quadratic& given, const std::vector<Planar>& states, double barrier)
      : barrier_(barrier),
        states_(given.states),
        size_(given.slope.size() - given.shared.rows()),
        corner_(lower_factor(given.shared)),
        whitened_(corner_.rows(), size_),
        shared_slope_(
            solve_lower(corner_, as_column(segment(given.slope, size_, corner_.rows())))) {
    Index first = 0;
    for (Index k = 0; k < std::ssize(states); first += states_[k++].own.rows()) {
      set_block(whitened_, 0, first, solve_lower(corner_, transposed(states_[k].border)));
      cones_.push_back({first, states[k], Planar(), Planar(), Planar()});
    }
    slope_ = as_vector(minus(as_column(segment(given.slope, 0, size_)),
                             transposed_product(whitened_, shared_slope_)));
    border_ =
        whitened_.rows() > size_ ? lower_factor(column_gram(whitened_)) : transposed(whitened_);
    for (Index k = 0; k < std::ssize(states); ++k)
      states_[k].border =
          block_of(border_, cones_[k].first, 0, states_[k].own.rows(), border_.cols());
  }

  PositiveStep run(Monitor& monitor) && {
    step_ = solve(Arrow(states_, unit_matrix(border_.cols())), slope_);
    std::vector<Face> faces;
    double least = kInfinity;
    for (const Cone& cone : cones_) {
      const Eigensystem found(plus(cone.state, 1, matrix_of(&step_[cone.first], cone.dimension())));
      faces.push_back({found.vectors, found.values});
      least = std::min(least, found.values[0]);
    }
    if (least <= 0 || barrier_ > 0) {
      start(std::clamp(-least, 1e-10, 0.1));
      constexpr int kMostIterations = 60;
      for (int k = 0; k < kMostIterations && !monitor.cancelled() && advance();) ++k;
      for (Index k = 0; k < std::ssize(cones_); ++k) faces[k] = cones_[k].face();
    }
    const Matrix shared = minus(shared_slope_, product(whitened_, as_column(step_)));
    return {joined(step_, as_vector(solve_lower(corner_, shared, true))),
            gain() + 0.5 * column_squares(shared_slope_)[0], std::move(faces)};
  }

 private:
  Vector solve(const Arrow& arrow, const Vector& slope) const {
    return segment(arrow.solve(joined(slope, Vector::Constant(border_.cols(), 0))), 0, size_);
  }

  Vector slope_at_step() const {
    const Matrix step = as_column(step_);
    Vector result = as_vector(product(border_, transposed_product(border_, step)));
    add_multiple(1, slope_.data(), size_, result.data());
    for (Index k = 0; k < std::ssize(cones_); ++k) {
      const Matrix& own = states_[k].own;
      for (Index j = 0; j < own.rows(); ++j)
        result[cones_[k].first + j] -= dot(&own(0, j), &step_[cones_[k].first], own.rows());
    }
    return result;
  }

  double gain() const { return 0.5 * (dot(step_, slope_) + dot(step_, slope_at_step())); }

  // Well inside, with a gap of what could be gained if positivity were ignored.
  void start(double margin) {
    const double most = gain();
    for (Cone& cone : cones_) {
      const Planar inside(depolarised(cone.state.matrix(), margin));
      const Vector move = coordinates_of(plus(inside, -1, cone.state));
      std::copy_n(move.data(), move.size(), &step_[cone.first]);
      cone.last_state = cone.state = inside;
      order_ += cone.dimension();
    }
    const double each = std::max(std::max(most - gain(), 1e-3) / order_, barrier_);
    for (Cone& cone : cones_) {
      const Eigensystem x(cone.state);
      cone.last_pressure = cone.pressure =
          x.with_values([&](Index i) { return each / x.values[i]; });
    }
  }

  // False when the gap is far below any gain that matters, or is near the barrier's.
  bool advance() {
    constexpr double kLeastGap = 1e-5, kShareOfTheWay = 0.97, kNear = 0.3;
    std::vector<StateBlock> stiff = states_;
    double gap = 0;
    for (Index k = 0; k < std::ssize(cones_); ++k) {
      if (!cones_[k].prepare()) return false;
      cones_[k].add_barrier(stiff[k].own);
      gap += dot(cones_[k].state.values(), cones_[k].pressure.values());
    }
    const Arrow arrow(stiff, unit_matrix(border_.cols()));
    const Vector slope = slope_at_step();
    Vector move;
    // Aims at XZ = target, less what the moves of a trial add to that in second order.
    const auto aim = [&](double target, bool corrects) {
      Vector pull = slope;
      std::vector<Planar> aims;
      for (const Cone& cone : cones_) {
        Planar& own = aims.emplace_back(plus(Planar(cone.dimension()), target, cone.inverse));
        if (corrects) own = plus(own, -1, cone.inverse * cone.state_move * cone.pressure_move);
        add_multiple(1, coordinates_of(own).data(), own.size() * own.size(), &pull[cone.first]);
      }
      move = solve(arrow, pull);
      double length = kInfinity;
      for (Index k = 0; k < std::ssize(cones_); ++k) {
        Cone& cone = cones_[k];
        cone.state_move = matrix_of(&move[cone.first], cone.dimension());
        const Planar whole = plus(aims[k], -1, cone.inverse * cone.state_move * cone.pressure);
        cone.pressure_move =
            plus(matrix_of(coordinates_of(whole).data(), cone.dimension()), -1, cone.pressure);
        length = std::min(length, cone.longest());
      }
      return std::min(kShareOfTheWay * length, 1.0);
    };
    const double trial = aim(barrier_, false);
    double left = 0;
    for (const Cone& cone : cones_) left += cone.gap(trial);
    const double target = gap / order_ * std::clamp(std::pow(left / gap, 2), 0.01, 0.9);
    const bool is_near = gap < (1 + kNear) * order_ * barrier_;
    const double length = is_near ? trial : aim(std::max(target, barrier_), true);
    if (!(length > 0 && std::isfinite(move.sum()))) return false;
    add_multiple(length, move.data(), size_, step_.data());
    for (Cone& cone : cones_) {
      cone.last_state = std::exchange(cone.state, plus(cone.state, length, cone.state_move));
      cone.last_pressure =
          std::exchange(cone.pressure, plus(cone.pressure, length, cone.pressure_move));
    }
    unmet_ *= 1 - length;
    if (is_near && length == 1) return false;
    return gap > kLeastGap || unmet_ > kLeastGap;
  }

  double barrier_;
  std::vector<StateBlock> states_;
  Index size_, order_ = 0;
  Matrix corner_, whitened_, shared_slope_, border_;
  Vector slope_, step_;
  std::vector<Cone> cones_;
  double unmet_ = 1;  // The share that is left of the start's imbalance of slope and pressure.
};

}  // namespace detail

// Each state is given in the basis of its block's coordinates. With a barrier, that multiple of
// each state's log det joins the quadratic, which keeps the states off their boundary.
inline PositiveStep positive_step(const Quadratic& quadratic, const std::vector<Planar>& states,
                                  Monitor& monitor, double barrier = 0) {
  return detail::PositiveStepper(quadratic, states, barrier).run(monitor);
}

}  // namespace rhobar
