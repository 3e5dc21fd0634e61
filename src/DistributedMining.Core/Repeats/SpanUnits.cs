using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Repeats;

/// <summary>
/// A text as its spans: the runs of some number of words that start at each word. Winnowing (Schleimer, Wilkerson and Aiken, 2003) gives
/// each span an anchor, the shorter run in it with the least fingerprint. Equal spans have equal anchors, and neighbouring spans mostly
/// share one. So few anchors need grouping, and then only the spans whose anchors recur.
/// </summary>
internal sealed class SpanUnits : TextUnits
{
    private const long PlaceMask = uint.MaxValue;

    private readonly Tokenizer tokenizer;
    private readonly TokenLocator locator;
    private readonly int spanWords, anchorWords;
    private ulong[] runs = [], spans = [];
    private long[] least = [];

    public SpanUnits(TokenRules rules, int words)
    {
        tokenizer = new Tokenizer(rules);
        (locator, spanWords, anchorWords) = (new TokenLocator(tokenizer), words, (words + 1) / 2);
    }

    /// <summary>How many spans share an anchor, on average.</summary>
    public static int SpansPerAnchor(int words) => ((words / 2) + 2) / 2;

    public override int Read(ReadOnlySpan<byte> text) => tokenizer.Split(text);

    /// <summary>Lists the anchors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void List(ReadOnlySpan<byte> text, int row, int firstPlace, List<Occurrence> occurrences)
    {
        int last = -1;
        foreach (long anchor in tokenizer.Count < spanWords ? [] : Winnow(tokenizer.Hashes()))
        {
            if ((int)anchor != last)
            {
                // The least fingerprints would all fall into the first range of keys.
                last = (int)anchor;
                occurrences.Add(new Occurrence(RowRandom.Mix(runs[last]), 0, row, firstPlace + last));
            }
        }
    }

    /// <summary>Lists the spans whose anchors have a mark.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ListSpans(ReadOnlySpan<int> marks, int row, int firstPlace, List<Occurrence> occurrences)
    {
        ReadOnlySpan<ulong> words = tokenizer.Hashes(), fingerprints = Shingler.OfRuns(words, spanWords, ref spans);
        ReadOnlySpan<long> anchors = Winnow(words);
        for (int span = 0; span < anchors.Length; span++)
        {
            int anchor = (int)anchors[span];
            if (anchor < marks.Length && marks[anchor] != 0)
            {
                occurrences.Add(new Occurrence(fingerprints[span], (uint)runs[anchor], row, firstPlace + span));
            }
        }
    }

    /// <summary>
    /// A cut runs from a word's start to a word's end. Of the separators on its sides it leaves the one with more line breaks, or else the
    /// first. At the text's start it takes the one after it, and at the end the one before.
    /// </summary>
    public override List<TextRange> Cuts(ReadOnlySpan<byte> text, ReadOnlySpan<int> marks, bool keepsFirst)
    {
        List<(int First, int End)> repeated = RunsToCut(marks, spanWords, keepsFirst);
        ReadOnlySpan<TextRange> words = repeated is [] ? [] : locator.Locate(text);
        List<TextRange> cuts = [];
        foreach ((int first, int end) in repeated)
        {
            // Words that come of one character overlap, and then that character stays.
            int previousEnd = first > 0 ? words[first - 1].End : 0, nextStart = end < words.Length ? words[end].Start : text.Length;
            var before = new TextRange(previousEnd, Math.Max(previousEnd, words[first].Start));
            var after = new TextRange(Math.Min(nextStart, words[end - 1].End), nextStart);
            bool takesBefore = first > 0 && (end == words.Length || Strength(before.Of(text)) < Strength(after.Of(text)));
            TextRange cut = first == 0 && end == words.Length ? new TextRange(0, text.Length)
                : takesBefore ? new TextRange(before.Start, after.Start)
                : new TextRange(before.End, after.End);
            if (cut.Length > 0)
            {
                cuts.Add(cut);
            }
        }

        return cuts;
    }

    /// <summary>Neighbouring spans of one passage are one repeat, and only the part that most documents have is listed.</summary>
    public override List<FirstOccurrence> Firsts(ReadOnlySpan<byte> text, ReadOnlySpan<int> marks, int minDocuments)
    {
        List<FirstOccurrence> firsts = [];
        ReadOnlySpan<TextRange> words = [];
        for (int start = 0, end; start < marks.Length; start = end)
        {
            int documents = marks[start];
            end = marks[start..].IndexOfAnyExcept(documents) is int equal and > 0 ? start + equal : marks.Length;
            if (documents >= minDocuments && (start == 0 || marks[start - 1] < documents)
                && (end == marks.Length || marks[end] < documents))
            {
                words = words.IsEmpty ? locator.Locate(text) : words;
                firsts.Add(new FirstOccurrence(new TextRange(words[start].Start, words[end + spanWords - 2].End), documents));
            }
        }

        return firsts;
    }

    private static int Strength(ReadOnlySpan<byte> separator) => separator.IsEmpty ? -1 : separator.Count((byte)'\n');

    /// <summary>
    /// For each span, its anchor's place in the low half. Of equal runs it is the first, so that a span which recurs one word later has
    /// an anchor that recurs too.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<long> Winnow(ReadOnlySpan<ulong> words)
    {
        ReadOnlySpan<ulong> fingerprints = Shingler.OfRuns(words, anchorWords, ref runs);
        Span<long> minima = Buffers.Fit(ref least, (long)fingerprints.Length + Vector<long>.Count);
        for (int place = 0; place < fingerprints.Length; place++)
        {
            minima[place] = ((long)fingerprints[place] & ~PlaceMask) | (uint)place;
        }

        // Each pass doubles the number of runs that a place has the least of.
        int count = fingerprints.Length, window = spanWords - anchorWords + 1;
        for (int covered = 1, step; covered < window; covered += step)
        {
            step = Math.Min(covered, window - covered);
            count -= step;
            for (int place = 0; place < count; place += Vector<long>.Count)
            {
                Vector.Min(new Vector<long>(minima[place..]), new Vector<long>(minima[(place + step)..])).CopyTo(minima[place..]);
            }
        }

        return minima[..Math.Max(0, count)];
    }
}
