#include "study/preflight.hpp"

namespace covlab {
namespace {

/// What the methods would estimate; nothing when one of them cannot say.
std::optional<Names> estimated_by(const std::vector<Method>& methods, const Table& data) {
  std::optional<Names> all = Names();
  for (const Method& method : methods) {
    try {
      const Names own = method.estimated ? method.estimated(data) : Names();
      if (!method.estimated) all.reset();
      if (all) all = joined(*all, own);
    } catch (const InputError& error) {
      reject("method '{}': {}", method.name, error.what());
    }
  }
  return all;
}

}  // namespace

void require_runnable(const Study& study) {
  require_program(study.dgp_command, "study.dgp");
  for (const Method& method : study.methods)
    require_program(method.command, "method '" + method.name + "'");
  if (study.dgp) return;  // its data may fail in one replication and not in the next
  for (const Design& design : study.designs) {
    const auto estimated = estimated_by(study.methods, DataSource(study, design).draw(1));
    if (!study.until || study.until->parameter.empty() || !estimated) continue;
    const std::string& wanted = study.until->parameter;
    const auto same = [&](const std::string& name) {
      return parameter_key(name) == parameter_key(wanted);
    };
    if (std::none_of(estimated->begin(), estimated->end(), same)) {
      reject("study.until.parameter: no method estimates '{}'. {}", wanted,
             suggestion(wanted, *estimated));
    }
  }
}

}  // namespace covlab
