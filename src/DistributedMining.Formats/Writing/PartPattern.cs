using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Writing;

/// <summary>An output's name with <c>{n}</c> in it, and the one rule, for folders and S3, for which files are its parts.</summary>
internal sealed class PartPattern(string pattern)
{
    /// <summary>The file that says that a set of parts is complete.</summary>
    public const string Marker = "_SUCCESS";

    private const int MaxParts = 1_000_000, FirstWithoutLeadingZero = 10_000, FirstWithSixDigits = 100_000;
    private const int Digits = 5, LetterAndSixDigits = 7;

    /// <summary>Numbers have five digits, and then an <c>x</c> and six, so that the parts read back in their order.</summary>
    public string NameOf(int part)
    {
        if (part >= MaxParts)
        {
            throw MiningException.Limit("The output would have more than 1,000,000 parts. Give a larger `FileRows`.");
        }

        string number = part < FirstWithSixDigits ? Invariant($"{part:D5}") : Invariant($"x{part}");
        return pattern.Replace(TableFile.PartNumber, number, StringComparison.Ordinal);
    }

    /// <summary>The number of the part that would have exactly this name, if any would.</summary>
    public int? NumberOf(string name, StringComparison comparison = StringComparison.Ordinal)
    {
        int start = pattern.IndexOf(TableFile.PartNumber, StringComparison.Ordinal);
        foreach (int length in (ReadOnlySpan<int>)[Digits, LetterAndSixDigits])
        {
            if (start + length <= name.Length
                && int.TryParse(name.AsSpan(start, length).TrimStart("xX"), NumberStyles.None, CultureInfo.InvariantCulture, out int part)
                && part < MaxParts && string.Equals(NameOf(part), name, comparison))
            {
                return part;
            }
        }

        return null;
    }

    /// <summary>
    /// The parts that an earlier, longer output has left, which would be read as rows of the new one. They come last first, so that
    /// deleting only some leaves no gap. A number without a leading zero may be a postcode or an id, so it counts only in an unbroken run.
    /// </summary>
    /// <param name="names">The files that are there.</param>
    /// <param name="written">How many parts the new output has.</param>
    /// <param name="warn">Told of files that look like parts, but are left alone.</param>
    public string[] Leftovers(IEnumerable<string> names, int written, Action<string> warn)
    {
        List<string> leftovers = [], doubtful = [];
        int nextInRun = written;
        foreach (int part in names.Select(name => NumberOf(name)).OfType<int>().Where(part => part >= written).Order())
        {
            if (part < FirstWithoutLeadingZero || part == nextInRun)
            {
                leftovers.Add(NameOf(part));
                nextInRun = part + 1;
            }
            else
            {
                doubtful.Add(Path.GetFileName(NameOf(part)));
            }
        }

        if (doubtful.Count > 0)
        {
            warn($"Left {Notes.List(doubtful)} in place: named like parts of the output, but out of sequence. Move them before the "
                + "parts are read by a pattern.");
        }

        leftovers.Reverse();
        return [.. leftovers];
    }
}
