// People's choices, laid out so that vector lanes run across people.
#pragma once

#include <span>

#include "models/mixed_logit/menus.hpp"

namespace covlab::mixed_logit {

/// People are taken eight at a time, whatever the processor, so that results do not depend on it.
inline constexpr int group_size = 8;

/// One number for each person of a group.
template <typename Real>
struct alignas(group_size * sizeof(Real)) GroupOf {
  std::array<Real, group_size> of{};

  [[nodiscard]] Real total() const {
    return ((of[0] + of[1]) + (of[2] + of[3])) + ((of[4] + of[5]) + (of[6] + of[7]));
  }
  template <typename Other>
  void assign(const GroupOf<Other>& other) {
    for (int n = 0; n < group_size; ++n) of[n] = static_cast<Real>(other.of[n]);
  }
};
using Lanes = GroupOf<double>;

/// What is wanted of a group's log-likelihood besides its value. Each is optional.
struct Wanted {
  Lanes* slopes = nullptr;       ///< by each parameter
  Lanes* information = nullptr;  ///< Fisher's, as a lower triangle over the parameters
  /// With `slopes` and `information`, where there is no rest: the latter becomes minus the Hessian.
  bool observed = false;
  Lanes* menu_values = nullptr;  ///< with deviations: the log-likelihood of each menu
  Lanes* menu_slopes = nullptr;  ///< and, along with `slopes`, the slope by each deviation
};

/// How some coefficients differ in each menu from the person's own.
struct MenuDeviations {
  std::span<const int> coefficients{};
  const Lanes* values = nullptr;  ///< menu after menu
};

struct Panel {
  /// Takes these `people`, each of whom has an element of `rows`.
  Panel(const Menus& menus, const std::vector<std::vector<std::size_t>>& rows,
        std::vector<int> people);

  /// Each person's log-likelihood in a group, given a Lanes for each of the model's parameters.
  void log_likelihood(int group, const Lanes* coefficients, Lanes& out,
                      const MenuDeviations& deviations = {}, const Wanted& wanted = {}) const;

  /// The same to about six digits, with twice the lanes. `slopes` may be null. The utilities must
  /// have no rest, and keep_single_precision() must have been called.
  void in_single_precision(int group, const Lanes* coefficients, Lanes& out, Lanes* slopes) const;
  void keep_single_precision();

  /// A group has as many menus, and as many rivals in each, as its largest member needs.
  struct Group {
    int menus = 0;
    int rivals = 0;
    bool has_offsets = false;  ///< some slot is empty, or a utility has a term without parameters
    /// By menu and rival: the rival's column factors less the chosen alternative's, then the
    /// offset.
    std::vector<Lanes> differences;
    std::vector<GroupOf<float>> single_differences;
    /// By menu, then the chosen alternative and each rival: the inputs of `rest`.
    std::vector<Lanes> rest_inputs;
  };

  std::vector<int> ids;  ///< of the people, in the order of the groups
  std::vector<Group> groups;
  std::shared_ptr<const Utilities> utilities;
};

/// Of these people of the sample, as Sample::people() numbers them.
Panel panel_of(const systems::Spec& spec, const Sample& sample, std::vector<int> people);

}  // namespace covlab::mixed_logit
