namespace DistributedMining;

/// <summary>How files were read.</summary>
/// <param name="Guesses">The format and all that was guessed, in a line.</param>
/// <param name="IsRemarkable">Whether a guess left something out or reinterpreted it, so that the user should be told.</param>
public sealed record ReadSummary(string Guesses, bool IsRemarkable);
