#include "models/common/faults.hpp"

#include <array>

namespace covlab {
namespace {

std::string fault_in_class(const CommonLayout& layout, const Vector& natural,
                           const FaultAt& fault_at) {
  if (std::string fault = fault_at(natural); !fault.empty()) return fault;
  const Normals normals = layout.between + layout.within;
  const std::vector<int> targets = normals.targets();
  const Vector sd = normals.covariance(natural).diagonal().cwiseSqrt();
  for (const double distance : std::array{1, -1, 2, -2, 4, -4, 7, -7, 10, -10}) {
    for (Index k = 0; k < sd.size(); ++k) {
      Vector own = natural;
      own[targets[k]] += distance * sd[k];
      const std::string fault = fault_at(own);
      if (fault.empty()) continue;
      return fmt::format(
          "{}. That is for someone whose {} is {:.4g}, which is {:g} sd from its mean; a random "
          "coefficient is normal, so take its exp() where it must be positive",
          fault, layout.coefficients[targets[k]], own[targets[k]], std::abs(distance));
    }
  }
  return "";
}

}  // namespace

std::string fault_in_population(const CommonLayout& layout, const Vector& natural,
                                const FaultAt& fault_at) {
  if (!layout.classes) return fault_in_class(layout, natural, fault_at);
  for (int c = 0; c < layout.classes->count(); ++c) {
    std::string fault = fault_in_class(layout, layout.classes->of_class(natural, c), fault_at);
    if (!fault.empty()) return fault;
  }
  return "";
}

}  // namespace covlab
