namespace DistributedMining.Formats.Reading;

/// <summary>What a read guessed and warns of. Many files say the same things, so each kind is kept once.</summary>
internal sealed class Notes
{
    private const int MaxGuesses = 16, MaxOfAKind = 5;

    private readonly List<string> guesses = [];
    private readonly List<(string Kind, string Text)> warnings = [];
    private readonly Dictionary<string, int> counts = [];

    public long BlankRows { get; set; }

    /// <summary>Cells of rows that a warning has called labels. They need no further warning for making their columns text.</summary>
    public IReadOnlyCollection<string> Labels { get; set; } = [];

    /// <summary>What a dataset should remember of the read.</summary>
    public ReadProfile ReadProfile { get; private set; } = ReadProfile.None;

    public bool HasRemarks { get; private set; }

    public IEnumerable<string> Guesses => BlankRows == 0 ? guesses : [.. guesses, $"{Display.Count(BlankRows, "blank row")} skipped"];

    public IEnumerable<string> Warnings => warnings.GroupBy(warning => warning.Kind).SelectMany(kind => kind.Select((warning, place) =>
        place == MaxOfAKind - 1 && counts[kind.Key] > MaxOfAKind
            ? Invariant($"{warning.Text} There are {counts[kind.Key] - MaxOfAKind:N0} more like this.")
            : warning.Text));

    /// <summary>A user's text in quotes, short and on one line, for a message.</summary>
    public static string Quote(string text, int most = 60)
    {
        IEnumerable<string> shown = text.EnumerateRunes().Take(most)
            .Select(rune => System.Text.Rune.IsControl(rune) ? $"\\x{rune.Value:x2}" : rune.ToString());
        return $"'{string.Concat(shown)}{(text.EnumerateRunes().Skip(most).Any() ? "..." : "")}'";
    }

    public static string List(IReadOnlyList<string> names) =>
        string.Join(" ", names.Take(3).Select(name => Quote(name))) + (names.Count > 3 ? Invariant($" and {names.Count - 3:N0} more") : "");

    /// <summary>Notes a guess that leaves out or reinterprets something, and so is worth telling after any command.</summary>
    public void Remark(string guess)
    {
        Guess(guess);
        HasRemarks = true;
    }

    /// <summary>Notes something that the file left ambiguous, and the dataset settled.</summary>
    public void Follow(string habit) => Remark($"{habit} as in the dataset");

    public void Learn(ReadProfile readProfile) =>
        ReadProfile = ReferenceEquals(readProfile, ReadProfile.None) ? ReadProfile : ReadProfile.Merge(readProfile);

    public void Guess(string guess)
    {
        if (guesses.Count < MaxGuesses && !guesses.Contains(guess))
        {
            guesses.Add(guess);
        }
    }

    public void Warn(string kind, string text)
    {
        if (warnings.Contains((kind, text)))
        {
            return;
        }

        counts[kind] = counts.GetValueOrDefault(kind) + 1;
        if (counts[kind] <= MaxOfAKind)
        {
            warnings.Add((kind, text));
        }
    }

    public void Add(Notes other)
    {
        BlankRows += other.BlankRows;
        HasRemarks |= other.HasRemarks;
        Learn(other.ReadProfile);
        Labels = Labels.Count > 0 ? Labels : other.Labels;
        other.guesses.ForEach(Guess);
        other.warnings.ForEach(warning => Warn(warning.Kind, warning.Text));
        foreach ((string kind, int count) in other.counts)
        {
            counts[kind] += Math.Max(0, count - MaxOfAKind);
        }
    }
}
