#include "os/instruction_set.hpp"

#include <hwy/targets.h>

#include <cstdlib>

#include "base/text.hpp"

namespace covlab {

void choose_instruction_set() {
  const char* wanted = std::getenv("COVLAB_INSTRUCTION_SET");
  if (wanted == nullptr || *wanted == '\0') return;
  Names known;
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    known.emplace_back(hwy::TargetName(target));
    if (known.back() != wanted) continue;
    hwy::DisableTargets(target - 1);  // the wider sets have the lower bits
    return;
  }
  reject("COVLAB_INSTRUCTION_SET is '{}', which is not on offer here. Unset it, or use one of {}.",
         wanted, join(known));
}

}  // namespace covlab
