// People's choices, laid out so that vector lanes run across people.
#pragma once

#include <span>

#include "formula/code.hpp"
#include "models/system/spec.hpp"

namespace covlab::mixed_logit {

/// People are taken eight at a time, whatever the processor, so that results do not depend on it.
inline constexpr int group_size = 8;

/// One number for each person of a group.
struct alignas(64) Lanes {
  std::array<double, group_size> of{};

  [[nodiscard]] double total() const {
    return ((of[0] + of[1]) + (of[2] + of[3])) + ((of[4] + of[5]) + (of[6] + of[7]));
  }
};

/// What is wanted of a group's log-likelihood besides its value. Each is optional.
struct Wanted {
  Lanes* slopes = nullptr;       ///< by each parameter
  Lanes* information = nullptr;  ///< Fisher's, as a lower triangle over the parameters
  Lanes* menu_values = nullptr;  ///< with deviations: the log-likelihood of each menu
  Lanes* menu_slopes = nullptr;  ///< and, along with `slopes`, the slope by each deviation
};

/// How some coefficients differ in each menu from the person's own.
struct MenuDeviations {
  std::span<const int> coefficients{};
  const Lanes* values = nullptr;  ///< menu after menu
};

struct Panel {
  /// Takes these people of the sample, as Sample::people() numbers them.
  Panel(const systems::Spec& spec, const Sample& sample, std::vector<int> people);

  /// Each person's log-likelihood in a group, given a Lanes for each of the model's parameters.
  void log_likelihood(int group, const Lanes* coefficients, Lanes& out,
                      const MenuDeviations& deviations = {}, const Wanted& wanted = {}) const;

  /// A group has as many menus, and as many rivals in each, as its largest member needs.
  struct Group {
    int menus = 0;
    int rivals = 0;
    bool has_offsets = false;  ///< some slot is empty, or a utility has a term without parameters
    /// By menu and rival: the rival's column factors less the chosen alternative's, then the
    /// offset.
    std::vector<Lanes> differences;
    /// By menu, then the chosen alternative and each rival: the inputs of `rest`.
    std::vector<Lanes> rest_inputs;
  };

  std::vector<int> ids;  ///< of the people, in the order of the groups
  std::vector<Group> groups;
  /// Its inputs are the parameters; `factors` are the registers that multiply the columns.
  Code per_person;
  std::vector<int> factors;
  /// Its inputs are the parameters, then `rest_columns` more. It has no register when all
  /// separates.
  Code rest;
  int rest_columns = 0;
  int rest_register = -1;

  /// The register that holds a derivative of a factor, or of the rest, by a parameter.
  struct Slope {
    int factor, parameter, value;
  };
  std::vector<Slope> factor_slopes, rest_slopes;
  /// The instructions that the values alone need; those of the derivatives follow.
  std::size_t factor_steps = 0, rest_steps = 0;
};

}  // namespace covlab::mixed_logit
