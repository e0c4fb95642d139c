// A checked model with its tables built: all that runs, optimisers and bindings know of it.
//
// What lies behind this interface is the inner loop, which the Python package builds once for each
// instruction set; what lies before it is built once. So no type that crosses may depend on kLanes.
#pragma once

#include <memory>

#include "rhobar/mcmc/gradient_chain.hpp"
#include "rhobar/mcmc/sphere_chain.hpp"
#include "rhobar/model/model.hpp"
#include "rhobar/parameters/output.hpp"
#include "rhobar/posterior/views.hpp"
#include "rhobar/state/prior_traits.hpp"

namespace rhobar {

// The basis and knees of the Cartesian chart (state/cartesian.hpp).
struct Frame {
  ComplexMatrix basis;
  Vector knees = {};

  static Frame computational(Index dimension) { return {identity_matrix(dimension)}; }
};

// The density of the chart's state.
enum class Weighting { kByPrior, kUniform };

struct Prediction {
  double log_likelihood = 0;
  RowMatrix shares;       // Settings × patterns: weight × probability, the mean at a unit rate.
  RowMatrix backgrounds;  // Likewise. Like `signals`, empty where the rate integrates out.
  Vector signals;         // The counts expected of the source, in the settings of one rate.
  double scatter = 0;
};

struct Slopes {
  double log_likelihood;
  ComplexMatrix state;  // The Hermitian G with d(log_likelihood) = Tr(G dρ).
  Vector apparatus;
};

// Evaluates draws. It holds buffers, so each thread needs its own.
class Predictor {
 public:
  virtual ~Predictor() = default;

  // These two first make the state preserve the trace, if the model does.
  virtual const Prediction& predict(const Draw& draw) = 0;
  virtual Slopes slopes(const Draw& draw) = 0;

  // The shares and backgrounds alone, which are affine in any Hermitian matrix that stands for ρ.
  virtual const Prediction& respond(const Draw& draw) = 0;
  // The slopes of their sum with these factors, of which the second may be empty. It has no value.
  virtual Slopes pull_back(const Draw& draw, const RowMatrix& by_share,
                           const RowMatrix& by_background) = 0;
  // Of rate × share + background, with a row for each entry of Model::counts and a column for each
  // unknown, less those of the source.
  virtual Matrix mean_slopes(const Draw& draw, const Vector& rates) = 0;
  // Of the apparatus, with its calibrations. Writes the slopes.
  virtual double log_prior(const Vector& apparatus, Vector& gradient) = 0;
};

// The unknowns of one term.
struct Part {
  enum class Role { kSource, kFault, kOther };

  std::string name;  // Of a fault.
  Role role;
  Span span;
};

// Constant, so threads may share it. It must outlive what it makes.
class CompiledModel {
 public:
  virtual ~CompiledModel() = default;

  virtual const Model& model() const = 0;  // Its `prior` is that of the first compilation.
  virtual const PriorTraits& prior() const = 0;
  virtual const Layout& layout() const = 0;  // The apparatus's blocks, and then the prior's.

  // Whether the source's rate is an unknown, and whether the means scatter.
  virtual bool has_signal() const = 0;
  virtual bool has_scatter() const = 0;

  // Whether some term does (apparatus/term.hpp).
  virtual bool tells_repeats_apart() const = 0;

  // The two share their tables.
  virtual std::unique_ptr<CompiledModel> with_prior(const Prior& prior) const = 0;

  // Another model, which must be valid, with the same terms, faults and priors to choose from.
  virtual std::unique_ptr<CompiledModel> compile_another(Model model) const = 0;
  virtual std::vector<FaultKind> fault_kinds() const = 0;
  // How many unknowns a fault would add to this model, or 0 if it has no place there, and their
  // groups (apparatus/errors.hpp).
  virtual std::pair<Index, std::vector<Span>> unknowns_of(const Fault& fault) const = 0;
  virtual std::vector<Part> parts() const = 0;

  // The state to report is linear in the model's: a mean over the run, in the laboratory's frame.
  virtual bool moves_state() const = 0;
  virtual ComplexMatrix reported(const Draw& draw, bool adjoint = false) const = 0;

  // From a row of unknowns for each draw. Some outputs are left out unless the states are given.
  virtual std::vector<Output> outputs(const RowMatrix& draws,
                                      const StateOfDraw& states = {}) const = 0;
  virtual std::unique_ptr<Predictor> predictor() const = 0;

  virtual std::unique_ptr<SmoothView> cartesian_posterior(const Frame& frame,
                                                          Weighting weighting) const = 0;
  virtual std::unique_ptr<SphereView> layered_posterior(const Draw& centre) const = 0;
  virtual std::unique_ptr<CoordinateView> angle_posterior(const Draw& start) const = 0;
  virtual std::unique_ptr<PlainView> joint_angle_posterior(const ComplexMatrix& basis) const = 0;
  virtual std::unique_ptr<PlainView> ridge_posterior(const ComplexMatrix& typical) const = 0;
  virtual std::unique_ptr<SmoothView> factor_likelihood() const = 0;
  virtual std::unique_ptr<PlainView> angle_likelihood() const = 0;

  virtual std::unique_ptr<GradientChain> nuts_chain(std::unique_ptr<SmoothView> density,
                                                    Vector start, Random random) const = 0;
  virtual std::unique_ptr<SphereChain> sphere_chain(std::unique_ptr<SphereView> density,
                                                    const Vector& start, Random random) const = 0;

  // Of a draw.
  Index parameters() const {
    return model().dimension() * model().dimension() - 1 + layout().size();
  }
};

}  // namespace rhobar
