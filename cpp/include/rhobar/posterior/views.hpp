// A model's density in one chart, as samplers and optimisers see it. A Draw here holds the chart's
// state, which is ρ unless a prior or a channel builds ρ from it; a stored row always holds ρ.
#pragma once

#include "rhobar/numeric/range.hpp"
#include "rhobar/posterior/draw.hpp"

namespace rhobar {

class View {
 public:
  virtual ~View() = default;

  virtual Index size() const = 0;
  virtual Index row_size() const = 0;
  // For the point last evaluated: ρ, packed, and then the other unknowns.
  virtual void write_last_row(double* row) const = 0;
};

class MappedView : public View {
 public:
  virtual Vector coordinates_of(const Draw& draw) = 0;
  virtual Draw draw_at(const Vector& x) = 0;
};

// These meet the concepts of mcmc/density.hpp.

class SmoothView : public MappedView {
 public:
  virtual double operator()(const Vector& x, Vector& gradient) = 0;
};

class SphereView : public SmoothView {
 public:
  virtual const std::vector<Span>& spheres() const = 0;
  virtual Index loaded() const = 0;
  virtual const Vector& loads(const Vector& x) = 0;
  virtual void pull_back_loads(const Vector& x, const Vector& slopes, Vector& gradient) = 0;
  // Raises the likelihood to this power, as if there were fewer counts.
  virtual void set_power(double power) = 0;
  // A random one of the points that give this draw.
  virtual Vector start_at(const Draw& draw, Random& random) = 0;
};

class PlainView : public MappedView {
 public:
  virtual double operator()(const Vector& x) = 0;
  virtual double period(Index /*coordinate*/) const { return kInfinity; }
};

class CoordinateView : public View {
 public:
  virtual double coordinate(Index i) const = 0;
  virtual Range range(Index i) const = 0;
  virtual double move(Index i, double value) = 0;
};

}  // namespace rhobar
