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
  // source × (M ⊗ 1). The columns of one input follow each other, and so form one long run. Four
  // results share each reading of the source.
  void mix_columns(const Planar& source, const Planar& root, Planar& result) const {
    constexpr Index kAtOnce = Planar::kColumnsAtOnce;
    const Index run = d_ * source.stride();
    const double *real = &source.real(0, 0), *imag = &source.imag(0, 0);
    for (Index b = 0; b < d_; b += kAtOnce) {
      for (Index k = 0; k < run; k += kLanes) {
        Lanes re0 = 0, re1 = re0, re2 = re0, re3 = re0, im0 = re0, im1 = re0, im2 = re0, im3 = re0;
        for (Index a = 0, at = k; a < d_; ++a, at += run) {
          const Lanes given_re = lanes_at(real + at), given_im = lanes_at(imag + at);
          const auto add = [&](Index column, Lanes& re, Lanes& im) {
            re += given_re * root.real(a, column);
            im += given_im * root.real(a, column);
            re -= given_im * root.imag(a, column);
            im += given_re * root.imag(a, column);
          };
          add(b, re0, im0);
          add(b + 1, re1, im1);
          add(b + 2, re2, im2);
          add(b + 3, re3, im3);
        }
        const auto store = [&](Index column, const Lanes& re, const Lanes& im) {
          if (column >= d_) return;
          lanes_at(&result.real(0, column * d_) + k) = re;
          lanes_at(&result.imag(0, column * d_) + k) = im;
        };
        store(b, re0, im0);
        store(b + 1, re1, im1);
        store(b + 2, re2, im2);
        store(b + 3, re3, im3);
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
