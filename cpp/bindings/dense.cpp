// The one copy of Eigen's factorisations, built for any processor and fully optimised.
// clang-format off: the first sets how Eigen aligns.
#include "level.hpp"
#include "rhobar/numeric/dense_factorisations.hpp"
// clang-format on

namespace rhobar::bindings {

dense::Factorisations factorisations() { return dense::kFactorisations; }

}  // namespace rhobar::bindings
