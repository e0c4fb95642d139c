// Makes any state of input ⊗ output the Choi state of a channel that preserves the trace:
// J = (M ⊗ 1) ρ (M ⊗ 1), with M = (d Tr_out ρ)^(−1/2) and d the dimension of either side.
#pragma once

#include "rhobar/state/channel/inverse_root.hpp"

namespace rhobar {

class TracePreserving {
 public:
  // The stiffness is that of InverseRoot.
  explicit TracePreserving(Index side, double stiffness = 0)
      : d_(side),
        root_(side, stiffness),
        small_(side),
        half_(side * side),
        turned_(half_),
        scratch_(half_),
        state_(half_) {}

  const Planar& state() const { return state_; }

  // Reads the lower triangle.
  RHOBAR_HOT const Planar& build(const Planar& raw) {
    for (Index b = 0; b < d_; ++b) {
      for (Index a = b; a < d_; ++a) {
        Complex sum = 0;
        for (Index k = 0; k < d_; ++k) sum += raw(a * d_ + k, b * d_ + k);
        small_.set(a, b, sum * static_cast<double>(d_));
      }
    }
    return transform(raw, root_.compute(small_));
  }

  // (M ⊗ 1) ρ (M ⊗ 1) for any Hermitian M.
  RHOBAR_HOT const Planar& transform(const Planar& raw, const Planar& root) {
    for (Index j = 0; j < raw.size(); ++j) {
      for (Index i = j; i < raw.size(); ++i) {
        scratch_.set(j, i, std::conj(raw(i, j)));
        scratch_.set(i, j, i == j ? raw.real(i, j) : raw(i, j));
      }
    }
    mix_columns(scratch_, root, half_);
    half_.write_adjoint(turned_);
    mix_columns(turned_, root, state_);
    return state_;
  }

  double log_tether() const { return root_.log_tether(); }

  // After `build`: turns the Hermitian slope in J into that in ρ, and adds that of log_tether().
  RHOBAR_HOT void pull_back(Planar& slope) {
    const Index run = d_ * slope.stride();
    for (Index b = 0; b < d_; ++b) {
      for (Index a = 0; a < d_; ++a) {
        const double *left_re = &turned_.real(0, a * d_), *left_im = &turned_.imag(0, a * d_);
        const double *right_re = &slope.real(0, b * d_), *right_im = &slope.imag(0, b * d_);
        Lanes re = 0, im = re, re_cross = re, im_cross = re;
        for (Index k = 0; k < run; k += kLanes) {
          re += lanes_at(left_re + k) * lanes_at(right_re + k);
          im += lanes_at(left_re + k) * lanes_at(right_im + k);
          re_cross += lanes_at(left_im + k) * lanes_at(right_im + k);
          im_cross += lanes_at(left_im + k) * lanes_at(right_re + k);
        }
        small_.set(a, b, {(re + re_cross).sum(), (im - im_cross).sum()});
      }
    }
    const Planar& by_marginal = root_.pull_back(small_);
    mix_columns(slope, root_.root(), half_);
    half_.write_adjoint(scratch_);
    mix_columns(scratch_, root_.root(), slope);
    for (Index b = 0; b < d_; ++b) {
      for (Index a = 0; a < d_; ++a) {
        const Complex added = by_marginal(a, b) * static_cast<double>(d_);
        for (Index i = a * d_, j = b * d_; j < (b + 1) * d_; ++i, ++j)
          slope.set(i, j, slope(i, j) + added);
      }
    }
  }

 private:
  // source × (M ⊗ 1). The columns of one input follow each other, and so form one long run.
  void mix_columns(const Planar& source, const Planar& root, Planar& result) const {
    const Index run = d_ * source.stride();
    const double *real = &source.real(0, 0), *imag = &source.imag(0, 0);
    for (Index b = 0; b < d_; ++b) {
      const double *factor_re = &root.real(0, b), *factor_im = &root.imag(0, b);
      double *out_re = &result.real(0, b * d_), *out_im = &result.imag(0, b * d_);
      for (Index k = 0; k < run; k += kLanes) {
        Lanes re = 0, im = re, re_cross = re, im_cross = re;
        for (Index a = 0, at = k; a < d_; ++a, at += run) {
          re += lanes_at(real + at) * factor_re[a];
          im += lanes_at(imag + at) * factor_re[a];
          re_cross += lanes_at(imag + at) * factor_im[a];
          im_cross += lanes_at(real + at) * factor_im[a];
        }
        lanes_at(out_re + k) = re - re_cross;
        lanes_at(out_im + k) = im + im_cross;
      }
    }
  }

  Index d_;
  InverseRoot root_;
  Planar small_;
  Planar half_, turned_;  // The second is (M ⊗ 1) ρ.
  Planar scratch_, state_;
};

}  // namespace rhobar
