// The model: reading it from Python, its density, and what it predicts.
#include "bindings.hpp"
#include "rhobar/mcmc/team.hpp"
#include "rhobar/model/cartesian_posterior.hpp"
#include "rhobar/model/prediction.hpp"

namespace rhobar::bindings {
namespace {

Party to_party(const Array<Complex>& effects, Index detectors) {
  if (effects.ndim() != 4) throw py::value_error("effects need four axes");
  Party party{{}, effects.shape(1), detectors};
  for (Index m = 0; m < effects.shape(0); ++m) {
    for (Index outcome = 0; outcome < party.outcomes; ++outcome) {
      party.effects.emplace_back(Eigen::Map<const ComplexMatrix>(effects.data(m, outcome),
                                                                 effects.shape(3), effects.shape(2))
                                     .transpose());
    }
  }
  return party;
}

py::tuple log_posterior(const py::handle& source, const Vector& x, const ComplexMatrix& basis,
                        const std::optional<Vector>& knees) {
  const Model model = to_model(source);
  if (basis.rows() != model.dimension() || basis.cols() != basis.rows() ||
      (knees && knees->size() != basis.rows() - 1)) {
    throw py::value_error("wrong size of basis or knees");
  }
  CartesianPosterior posterior(Likelihood(model), model.prior, Planar(basis),
                               knees.value_or(Vector()));
  if (x.size() != posterior.size()) throw py::value_error("wrong number of coordinates");
  Vector gradient(x.size());
  const double value = posterior(x, gradient);
  return py::make_tuple(value, gradient);
}

// For each draw: the log-likelihood and each setting's sum of weight × probability; with
// `patterns`, also the terms of those sums and the backgrounds.
py::tuple predict(const py::handle& source, const Array<Complex>& states,
                  const Array<double>& apparatus, bool patterns, int threads) {
  const Model model = to_model(source);
  const Predictor prototype(model);
  const Index d = model.dimension(), extra = Apparatus(model).size();
  if (states.ndim() != 3 || states.shape(1) != d || states.shape(2) != d || apparatus.ndim() != 2 ||
      apparatus.shape(0) != states.shape(0) || apparatus.shape(1) != extra) {
    throw py::value_error("the draws do not fit the model");
  }
  const Index draws = states.shape(0), settings = model.settings(), count = model.patterns();
  Vector values(draws);
  RowMatrix detected = RowMatrix::Zero(draws, settings);
  RowMatrix signal(patterns ? draws : 0, settings * count),
      background(signal.rows(), signal.cols());
  const Complex* state_data = states.data();
  const double* apparatus_data = apparatus.data();
  Listener listener;
  without_gil([&] {
    Monitor monitor(listener.observer());
    Team(threads, monitor).share(draws, [&](Index first, Index last) {
      Predictor predictor = prototype;
      for (Index i = first; i < last && !monitor.cancelled(); ++i) {
        predictor.set_draw(
            {Eigen::Map<const ComplexMatrix>(state_data + i * d * d, d, d).transpose(),
             Eigen::Map<const Vector>(apparatus_data + i * extra, extra)});
        values[i] = predictor.log_likelihood();
        for (Index s = 0; s < settings; ++s) {
          for (Index j = 0; j < count; ++j) {
            detected(i, s) += predictor.signal(s, j);
            if (!patterns) continue;
            signal(i, s * count + j) = predictor.signal(s, j);
            background(i, s * count + j) = predictor.background(s, j);
          }
        }
      }
    });
  });
  listener.rethrow();
  return py::make_tuple(std::move(values), std::move(detected), std::move(signal),
                        std::move(background));
}

py::dict apparatus_layout(const py::handle& source) {
  const Apparatus apparatus(to_model(source));
  return py::dict("groups"_a = apparatus.groups(), "relative"_a = apparatus.relative(),
                  "first_signal"_a = apparatus.first_signal(),
                  "first_dark"_a = apparatus.first_dark(), "scatter"_a = apparatus.scatter(),
                  "first_guess"_a = apparatus.first_guess());
}

}  // namespace

Model to_model(const py::handle& source) {
  const auto read = [&]<class T>(const char* name, T& field) {
    field = source.attr(name).cast<T>();
  };
  Model model;
  const auto effects = source.attr("effects").cast<std::vector<Array<Complex>>>();
  const auto detectors = source.attr("detectors").cast<std::vector<Index>>();
  for (std::size_t k = 0; k < effects.size(); ++k) {
    model.parties.push_back(to_party(effects[k], detectors.at(k)));
  }
  read("choices", model.choices);
  read("records_loss", model.records_loss);
  read("counts", model.counts);
  read("weights", model.weights);
  read("background", model.background);
  read("dark_patterns", model.dark.patterns);
  read("dark_counts", model.dark.counts);
  read("dark_exposure", model.dark.exposure);
  read("known_efficiencies", model.known_efficiencies);
  read("calibration_mean", model.calibration_mean);
  read("calibration_deviation", model.calibration_deviation);
  read("constant_source", model.constant_source);
  read("flat_pair_prior", model.flat_pair_prior);
  read("excess_noise", model.excess_noise);
  model.efficiencies = choose<Efficiencies>(source.attr("efficiencies"),
                                            {{"known", Efficiencies::kKnown},
                                             {"shared", Efficiencies::kShared},
                                             {"per-setting", Efficiencies::kPerSetting}});
  model.prior = choose<Prior>(source.attr("prior"), {{"uniform", Prior::kUniform},
                                                     {"bures", Prior::kBures},
                                                     {"scale-free", Prior::kScaleFree},
                                                     {"flat-angles", Prior::kFlatAngles},
                                                     {"flat-diagonal", Prior::kFlatDiagonal}});
  model.validate();
  return model;
}

void bind_model(py::module_& module) {
  module.def("log_posterior", &log_posterior, "model"_a, "x"_a, "basis"_a, "knees"_a = py::none());
  module.def("predict", &predict);
  module.def("apparatus_layout", &apparatus_layout);
}

}  // namespace rhobar::bindings
