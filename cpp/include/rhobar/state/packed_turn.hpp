// The unitary that one packed entry h of a Hermitian generator gives, as it acts on a packed
// matrix. It is exp(−iH) with the angle 2 arctan(h/2) in place of h, which needs no sine.
#pragma once

#include "rhobar/numeric/lanes.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

class PackedTurn {
 public:
  struct Angle {
    Lanes cosine, sine, slope;  // The last is that of the angle in h.

    explicit Angle(const Lanes& h) {
      const Lanes square = 0.25 * h * h;
      slope = 1 / (1 + square);
      cosine = (1 - square) * slope;
      sine = h * slope;
    }
  };

  PackedTurn(Index place, Index d) {
    const auto [i, j, imaginary] = packed_part(place, d);
    // Of the entry in row a and column b.
    const auto real = [d](Index a, Index b) {
      return packed_real(std::max(a, b), std::min(a, b), d);
    };
    const auto imag = [d](Index a, Index b) {
      return packed_imag(std::max(a, b), std::min(a, b), d);
    };
    const auto sign = [](Index a, Index b) { return a > b ? 1.0 : -1.0; };
    for (Index k = 0; k < d; ++k) {
      if (k == i || k == j) continue;
      if (i == j) {
        planes_.push_back({real(i, k), imag(i, k), sign(i, k)});
      } else if (imaginary) {
        planes_.push_back({real(i, k), real(j, k), 1});
        planes_.push_back({imag(i, k), imag(j, k), sign(i, k) * sign(j, k)});
      } else {
        planes_.push_back({real(i, k), imag(j, k), sign(j, k)});
        planes_.push_back({real(j, k), imag(i, k), sign(i, k)});
      }
    }
    first_level_ = real(i, i);
    second_level_ = real(j, j);
    coherence_ = imaginary ? real(i, j) : imag(i, j);
    sign_ = imaginary ? 1 : -1;
  }

  void apply(const Angle& angle, Lanes* matrix) const { turn(angle, 1, 0.5, matrix); }

  // Takes the matrix and its slope back to before the turn, and returns the slope in h.
  Lanes undo(const Angle& angle, Lanes* matrix, Lanes* slope) const {
    Lanes sum = 0;
    for (const auto [a, b, sign] : planes_)
      sum += sign * (slope[a] * matrix[b] - slope[b] * matrix[a]);
    if (first_level_ != second_level_) {
      sum += sign_ * (2 * (slope[first_level_] - slope[second_level_]) * matrix[coherence_] -
                      slope[coherence_] * (matrix[first_level_] - matrix[second_level_]));
    }
    turn(angle, -1, 0.5, matrix);
    turn(angle, -1, 1, slope);
    return sum * angle.slope;
  }

 private:
  // Two packed entries that turn into each other: a gains b × sign × the angle.
  struct Plane {
    Index a, b;
    double sign;
  };

  // The two levels' difference times `share` turns into their coherence, at twice the angle.
  void turn(const Angle& angle, double way, double share, Lanes* values) const {
    for (const auto [a, b, sign] : planes_) {
      const Lanes sine = way * sign * angle.sine, first = values[a], second = values[b];
      values[a] = angle.cosine * first + sine * second;
      values[b] = angle.cosine * second - sine * first;
    }
    if (first_level_ == second_level_) return;
    const Lanes sine = 2 * way * sign_ * angle.sine * angle.cosine;
    const Lanes fall = -2 * angle.sine * angle.sine, coherence = values[coherence_];
    const Lanes difference = share * (values[first_level_] - values[second_level_]);
    const Lanes change = 0.5 / share * (fall * difference + sine * coherence);
    values[first_level_] += change;
    values[second_level_] -= change;
    values[coherence_] += fall * coherence - sine * difference;
  }

  std::vector<Plane> planes_;
  Index first_level_, second_level_, coherence_;
  double sign_;
};

}  // namespace rhobar
