// One sheet of an .xlsx workbook (ECMA-376).
#pragma once

#include <vector>

#include "readers/cell_store.hpp"
#include "readers/xml_archive.hpp"

namespace covlab {

class Sheet {
 public:
  /// Reads the workbook's shared strings from `strings`, if that is not empty. A number in one of
  /// the styles `from_1904` counts its days from that year.
  Sheet(const XmlArchive& archive, const std::string& part, const std::string& strings,
        std::vector<bool> from_1904);

  /// Whether a cell of that part has a value. It reads no further than the first.
  static bool has_content(const XmlArchive& archive, const std::string& part);

  /// Its rows, with the value of each merged cell that begins below the line `header` in all the
  /// cells that it covers.
  void visit(std::size_t header, const RowVisitor& visitor) const;

 private:
  /// A line from 1, and a column from 0.
  struct Address {
    std::size_t line = 0, column = 0;
  };
  struct Merged {
    Address first, last;
  };

  [[nodiscard]] Address address_of(std::string_view reference) const;
  void read_strings(const std::string& part);
  void read_cells(const std::string& part);

  const XmlArchive& archive_;
  std::vector<bool> from_1904_;
  CellStore cells_;
  std::vector<Merged> merged_;  // by their first lines
};

}  // namespace covlab
