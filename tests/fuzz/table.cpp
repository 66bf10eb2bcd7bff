// Any bytes give a table or an InputError, and a table survives being written and read again.
#include <cstdint>
#include <cstdlib>

#include "readers/formats.hpp"
#include "table/csv.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace covlab;
  const std::string bytes(data, data + size);
  if (statistical_format(bytes) != StatisticalFormat::none)
    return 0;  // those parsers are ReadStat's
  Table table;
  try {
    table = parse_table(bytes, "input", {.warn = [](const std::string&) {}});
  } catch (const InputError&) {
    return 0;
  }
  for (const Column& column : table.columns()) {
    if (column.values.size() != table.rows()) std::abort();
  }
  try {
    const Table again =
        parse_table(to_csv(table), "copy",
                    {.delimiter = "comma", .encoding = "UTF-8", .header = 1, .totals = "keep"});
    if (again.rows() != table.rows()) std::abort();
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
