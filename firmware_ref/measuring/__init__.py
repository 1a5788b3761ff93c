"""What each mode does with its samples: joins signal chains into readings. No I/O."""
