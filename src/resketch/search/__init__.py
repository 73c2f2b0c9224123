"""Search for the input on which a claim with `for_all` does worst: its *witness*.

`searching.search` is the way in. It takes a `SearchOrder` (`order`), and goes through three stages:

1. `exploring` scores the inputs that are known to be hard (`hard`), for a user's code also in other orders and scales
   (`variations`). Then it lets an optimiser move through families of inputs (`spaces`, `spectra`, `free_spaces`,
   `joint_spaces`). `domain` says which of all these suit the claim, and `input_domains` which suit its class of input.
2. `choosing` scores the worst inputs again on new draws, and the simplest that is nearly as bad is the witness. An
   input whose trials turn on its last digits (`nudging`) is passed over.
3. `confirming` runs fresh trials on the witness. Only those decide the verdict, since an input that was picked for its
   bad trials would look worse on them than it is.

An input that is tried is a `Candidate` (`candidates`). `scoring` says how near the claim comes to failing on it, on
the scale of `scores`. `descriptions` puts it in words, and `pictures` says what to draw of it. `effort` sets each
stage's number of trials. Under `method: exact`, an input's exact law takes the place of its trials at every stage.
"""
