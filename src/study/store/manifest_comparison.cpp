// How the study that is wanted differs from the one that a folder holds.
#include <set>

#include "study/store/manifest.hpp"

namespace covlab {
namespace {

void compare_settings(const Settings& stored, const Settings& wanted, const std::string& prefix,
                      Names& changes) {
  for (const auto& [path, value] : changes_between(stored, wanted)) {
    changes.push_back(fmt::format("{}{} is {} there and {} here", prefix, path,
                                  shortened(at_or(stored, path, "not set"), 100),
                                  shortened(value, 100)));
  }
}

/// Of the methods that a design has in both.
void compare_methods_in_designs(const Manifest& stored, const Manifest& wanted, Names& changes) {
  std::map<std::string, const Manifest::DesignEntry*> by_key;
  for (const auto& design : stored.designs) by_key[design.key] = &design;
  for (int d = 0; d < std::ssize(wanted.designs); ++d) {
    const Manifest::DesignEntry& here = wanted.designs[d];
    if (!by_key.contains(here.key)) continue;
    const Manifest::DesignEntry& there = *by_key.at(here.key);
    for (const auto& method : stored.methods) {
      const Editions& now =
          wanted.methods[index_of(names_of(wanted.methods), method.name)].editions;
      const bool is_redone = now.number > method.editions.number && !now.keeps_fits;
      if (!there.runs(method.name)) continue;
      const std::string prefix = fmt::format("design {}, method '{}': ", d + 1, method.name);
      if (!here.runs(method.name)) {
        changes.push_back(prefix + "it is run there but not here");
      } else if (!is_redone) {
        compare_settings(at_or(there.method_settings, method.name),
                         at_or(here.method_settings, method.name), prefix, changes);
      }
    }
  }
}

}  // namespace

Differences compare(const Manifest& stored, const Manifest& wanted) {
  Differences result;
  compare_settings({{"seed", std::to_string(stored.seed)}}, {{"seed", std::to_string(wanted.seed)}},
                   "", result.changes);
  compare_settings(stored.settings, wanted.settings, "", result.changes);
  for (const auto& method : stored.methods) {
    const int same = index_of(names_of(wanted.methods), method.name);
    if (same < 0) {
      result.changes.push_back(fmt::format("the method '{}' is there but not here", method.name));
    } else if (wanted.methods[same].editions.number < method.editions.number) {
      result.changes.push_back(
          fmt::format("the method '{}' was redone there but not here", method.name));
    } else if (wanted.methods[same].editions.number == method.editions.number) {
      const Manifest::MethodEntry& other = wanted.methods[same];
      const std::string prefix = "method '" + method.name + "': ";
      compare_settings(method.settings, other.settings, prefix, result.changes);
      if (method.later_settings && other.later_settings)
        compare_settings(*method.later_settings, *other.later_settings, prefix, result.changes);
    }
  }
  for (const auto& method : wanted.methods) {
    if (!contains(names_of(stored.methods), method.name)) {
      result.additions.push_back(fmt::format("the method '{}' is new", method.name));
    }
  }
  if (result.changes.empty()) compare_methods_in_designs(stored, wanted, result.changes);
  const auto absent_from = [](const Manifest& one, const Manifest& other) {
    std::set<std::string> keys;
    for (const auto& design : other.designs) keys.insert(design.key);
    std::vector<std::size_t> absent;
    for (std::size_t d = 0; d < one.designs.size(); ++d) {
      if (!keys.contains(one.designs[d].key)) absent.push_back(d);
    }
    return absent;
  };
  const auto lost = absent_from(stored, wanted);
  const auto added = absent_from(wanted, stored);
  for (std::size_t k = 0; k < std::max(lost.size(), added.size()); ++k) {
    if (k >= lost.size()) {
      result.additions.push_back(fmt::format("design {} is new", added[k] + 1));
    } else if (k >= added.size()) {
      result.changes.push_back(fmt::format("design {} is there but not here", lost[k] + 1));
    } else {
      compare_settings(stored.designs[lost[k]].settings, wanted.designs[added[k]].settings,
                       fmt::format("design {}: ", lost[k] + 1), result.changes);
    }
  }
  return result;
}

}  // namespace covlab
