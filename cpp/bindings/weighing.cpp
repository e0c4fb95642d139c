// The local fit and the weighing of faults, with no chains.
#include "rhobar/fit/weighing.hpp"

#include "bindings.hpp"

namespace rhobar::bindings {
namespace {

struct Candidate {
  std::vector<Fault> faults;
  double log_prior, log_evidence;
  ComplexMatrix rho;
  Goodness fit;
};

struct Weighed {
  Weighing::Reach reach;
  std::vector<Cause> causes;
  std::vector<Fault> faults;
  double scatter, log_total;
  std::vector<Candidate> candidates;  // Those that were fitted. The first has only what is named.
  std::optional<Candidate> chosen = {};  // For a diagnosis: the model to sample, if that has more.
};

Candidate candidate_of(const Weighing& weighing, const LocalFit& fit, double log_prior) {
  std::vector<Fault> faults;
  for (const HeldFault& held : fit.faults) faults.push_back(held.fault);
  return {faults, log_prior, fit.log_evidence, fit.surface->compiled().reported(fit.point.draw),
          weighing.goodness(fit)};
}

// With `lists`, a model in which nothing is weighed still gets one candidate.
Weighed weigh(const CompiledModel& model, Weighing::Scope scope, double max_seconds, bool lists) {
  return listening([&](Monitor& monitor) {
    monitor.set_deadline(max_seconds);
    const Weighing weighing(model, scope, monitor);
    const std::vector<Hypothesis>& all = weighing.hypotheses();
    Weighed found{
        weighing.reach(), weighing.causes(), weighing.faults(), weighing.scatter(), kNaN, {}};
    if (!all.empty()) found.log_total = log_total(all);
    for (const Hypothesis& each : all) {
      if (lists && each.fit)
        found.candidates.push_back(candidate_of(weighing, *each.fit, each.log_prior));
    }
    if (lists && all.empty()) {
      found.candidates.push_back(candidate_of(weighing, weighing.best_fit(), 0));
      found.log_total = found.candidates[0].log_evidence;
    }
    if (scope == Weighing::Scope::kEachAlone && weighing.adds_anything())
      found.chosen = candidate_of(weighing, weighing.best_fit(), 0);
    return found;
  });
}

std::vector<Index> groups_of(const CompiledModel& model) {
  return summed_if_possible(model) ? Repeats(model.model(), true).groups : std::vector<Index>();
}

}  // namespace

void bind_weighing(py::module_& module, ModelClass& model) {
  module.attr("misfit_p_value") = kMisfit;
  module.def("chance_above", &chance_above);
  py::native_enum<Weighing::Scope>(module, "Scope", "enum.Enum")
      .value("named", Weighing::Scope::kNamed)
      .value("all", Weighing::Scope::kAll)
      .value("each_alone", Weighing::Scope::kEachAlone)
      .finalize();
  py::native_enum<Weighing::Reach>(module, "Reach", "enum.Enum")
      .value("whole", Weighing::Reach::kWhole)
      .value("sums", Weighing::Reach::kSums)
      .value("too_large", Weighing::Reach::kTooLarge)
      .value("cut_short", Weighing::Reach::kCutShort)
      .finalize();
  py::class_<Cause>(module, "Cause")
      .def_readonly("name", &Cause::name)
      .def_readonly("probability", &Cause::probability)
      .def_readonly("size", &Cause::size)
      .def_readonly("spread", &Cause::spread)
      .def_readonly("size_taken", &Cause::size_taken)
      .def_readonly("places", &Cause::places)
      .def_readonly("share_of_row", &Cause::share_of_row)
      .def_readonly("is_too_large", &Cause::is_too_large);
  py::class_<Goodness>(module, "Goodness")
      .def_readonly("deviance", &Goodness::deviance)
      .def_readonly("degrees_of_freedom", &Goodness::degrees_of_freedom)
      .def_readonly("p_value", &Goodness::p_value)
      .def_readonly("is_too_good", &Goodness::is_too_good)
      .def("tables", [](const Goodness& fit) {
        return py::make_tuple(to_array(fit.expected), to_array(fit.residuals));
      });
  py::class_<Candidate>(module, "Candidate")
      .def_readonly("faults", &Candidate::faults)
      .def_readonly("log_prior", &Candidate::log_prior)
      .def_readonly("log_evidence", &Candidate::log_evidence)
      .def_readonly("fit", &Candidate::fit)
      .def("rho", [](const Candidate& each) { return to_array(each.rho); });
  py::class_<Weighed>(module, "Weighed")
      .def_readonly("reach", &Weighed::reach)
      .def_readonly("causes", &Weighed::causes)
      .def_readonly("faults", &Weighed::faults)
      .def_readonly("scatter", &Weighed::scatter)
      .def_readonly("log_total", &Weighed::log_total)
      .def_readonly("candidates", &Weighed::candidates)
      .def_readonly("chosen", &Weighed::chosen);
  model.def("weigh", &weigh, "scope"_a, "max_seconds"_a, "lists"_a)
      .def("groups", &groups_of)
      .def("can_weigh",
           [](const CompiledModel& self) { return Surface(settled(self, {})).is_dense(); })
      .def("largest_scatter",
           [](const CompiledModel& self) { return largest_real(scatter_kind().name, self); });
}

}  // namespace rhobar::bindings
