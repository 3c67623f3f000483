"""What all the pictures share: their files, fonts, labels and arrows."""
