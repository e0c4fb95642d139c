// What the terms of all imperfections share: their unknowns, the prior, and the map to the errors.
#pragma once

#include "rhobar/apparatus/term.hpp"
#include "rhobar/numeric/elementary.hpp"
#include "rhobar/numeric/padded_matrix.hpp"

namespace rhobar {

class ImperfectionTerm : public Term {
 public:
  ImperfectionTerm(const Model& model, const Imperfection& given)
      : name_(given.name),
        size_(given.size),
        typical_(given.typical_size / given.size),
        is_mapped_(given.map.size() > 0),
        errors_(model.errors_of(given.flaw)),
        unknowns_(is_mapped_ ? given.map.cols() : errors_),
        map_(given.map),
        transposed_map_(transposed(given.map)) {}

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

 protected:
  // Padded to whole registers, as `errors` is.
  Vector no_errors() const { return Vector::Constant(round_up(errors_, kLanes), 0); }

  Vector errors(const double* values) const {
    Vector result = no_errors();
    if (is_mapped_) {
      map_.multiply(values, result.data());
    } else {
      std::copy_n(values, errors_, result.data());
    }
    for (Index i = 0; i < result.size(); i += kLanes) lanes_at(&result[i]) *= size_;
    return result;
  }

  // For errors that are logarithms.
  Vector factors(const double* values) const {
    Vector result = errors(values);
    for (Index i = 0; i < result.size(); i += kLanes)
      lanes_at(&result[i]) = bounded_exp(lanes_at(&result[i]).min(50.0));
    return result;
  }

  void add_gradient(const Vector& by_error, double* gradient) const {
    if (!is_mapped_) return add_multiple(size_, by_error.data(), errors_, gradient);
    Vector by_unknown(unknowns_);
    transposed_map_.multiply(by_error.data(), by_unknown.data());
    add_multiple(size_, by_unknown.data(), unknowns_, gradient);
  }

  std::string output_name() const { return name_ + "_errors"; }

  // How far each factor is from 1.
  Output percentages(const RowMatrix& draws, const char* title, const char* axis) const {
    RowMatrix values(draws.rows(), errors_);
    for (Index draw = 0; draw < draws.rows(); ++draw) {
      const Vector own = factors(draws.data() + draw * unknowns_);
      for (Index i = 0; i < errors_; ++i) values(draw, i) = 100 * (own[i] - 1);
    }
    return {output_name(), title, "percent", {{axis, errors_}}, std::move(values)};
  }

 private:
  std::string name_;
  double size_, typical_;  // The second is in units of the first.
  bool is_mapped_;
  Index errors_, unknowns_;
  PaddedMatrix<double> map_, transposed_map_;
};

// Where the errors of the analyser that one party uses in each setting begin.
class AnalyserPlaces {
 public:
  // Each analyser has `width` errors, and the party's begin at `first`.
  AnalyserPlaces(const Model& model, Index party, Index first, Index width)
      : places_(round_up(model.settings(), kLanes), first) {
    for (Index s = 0; s < model.settings(); ++s) places_[s] += model.choices(s, party) * width;
  }

  Lanes gather(const Vector& errors, Index block, Index offset) const {
    Lanes result;
    for (Index lane = 0; lane < kLanes; ++lane)
      result[lane] = errors[places_[block * kLanes + lane] + offset];
    return result;
  }

  void add(const Lanes& slopes, Index block, Index offset, Vector& by_error) const {
    for (Index lane = 0; lane < kLanes; ++lane)
      by_error[places_[block * kLanes + lane] + offset] += slopes[lane];
  }

 private:
  std::vector<Index> places_;
};

template <class Kind, Flaw kFlaw>
bool enrol_imperfection() {
  return enrol_terms([](const Model& model, Terms& terms) {
    for (const Imperfection& given : model.imperfections) {
      if (given.flaw == kFlaw) terms.push_back(std::make_unique<Kind>(model, given));
    }
  });
}

}  // namespace rhobar
