// Where each block stands in the one vector of all unknowns other than ρ.
#pragma once

#include <stdexcept>

#include "rhobar/numeric/range.hpp"
#include "rhobar/parameters/block.hpp"

namespace rhobar {

class Layout {
 public:
  // Returns where the blocks stand, one after another.
  Span append(const std::vector<Block>& blocks) {
    const Index first = size();
    for (const Block& block : blocks) {
      check(block);
      if (block.support == Support::kUnitInterval) bounded_.push_back({size(), block.size()});
      blocks_.push_back(block);
      start_ = joined(start_, block.start);
    }
    return {first, size() - first};
  }

  Index size() const { return start_.size(); }
  const std::vector<Block>& blocks() const { return blocks_; }
  const Vector& start() const { return start_; }

  // The blocks in the unit interval.
  const std::vector<Span>& bounded() const { return bounded_; }

  bool is_bounded(Index entry) const {
    for (const auto [first, count] : bounded_) {
      if (entry >= first && entry < first + count) return true;
    }
    return false;
  }

  template <class Visit>
  void for_each_bounded(Visit visit) const {
    for (const auto [first, count] : bounded_) {
      for (Index entry = first; entry < first + count; ++entry) visit(entry);
    }
  }

 private:
  void check(const Block& block) const {
    if (product_of(block.shape) != block.size()) {
      throw std::logic_error("the block " + block.name + " needs one start for each entry");
    }
    for (const Block& other : blocks_) {
      if (other.name == block.name) throw std::logic_error("two blocks are named " + block.name);
    }
  }

  std::vector<Block> blocks_;
  std::vector<Span> bounded_;
  Vector start_;
};

}  // namespace rhobar
