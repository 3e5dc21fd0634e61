using DistributedMining.Core.Text;

namespace DistributedMining.Core.Repeats;

/// <summary>The first occurrence of a repeat, and the number of documents that have it.</summary>
internal readonly record struct FirstOccurrence(TextRange Range, int Documents);

/// <summary>
/// Holds one text at a time, as the places at which a repeat may stand: its lines, paragraphs or words. Marks come by place, as the
/// <see cref="RepeatMark.Documents"/> or 0, and may end before the places do. One instance serves one thread.
/// </summary>
internal abstract class TextUnits
{
    /// <summary>Takes up a text, and returns the number of its places.</summary>
    public abstract int Read(ReadOnlySpan<byte> text);

    /// <summary>Lists what the search for repeats starts from.</summary>
    /// <param name="text">The text.</param>
    /// <param name="row">Its row.</param>
    /// <param name="firstPlace">The number of places in the row's earlier texts.</param>
    /// <param name="occurrences">Takes them.</param>
    public abstract void List(ReadOnlySpan<byte> text, int row, int firstPlace, List<Occurrence> occurrences);

    /// <summary>What has to go, in order, with a separator for each cut.</summary>
    public abstract List<TextRange> Cuts(ReadOnlySpan<byte> text, ReadOnlySpan<int> marks, bool keepsFirst);

    /// <summary>The repeats that stand here first, if at least so many documents have them.</summary>
    public abstract List<FirstOccurrence> Firsts(ReadOnlySpan<byte> text, ReadOnlySpan<int> marks, int minDocuments);

    /// <summary>The runs of consecutive places that are cut, when each mark covers so many.</summary>
    protected static List<(int First, int End)> RunsToCut(ReadOnlySpan<int> marks, int width, bool keepsFirst)
    {
        List<(int First, int End)> runs = [];
        for (int place = 0, count; marks[place..].IndexOfAnyExcept(0) is int distance and >= 0; place += count)
        {
            place += distance;
            count = marks[place..].IndexOfAnyExcept(marks[place]) is int equal and > 0 ? equal : marks.Length - place;
            if (keepsFirst && marks[place] != RepeatMark.Later)
            {
                continue;
            }

            if (runs is [.., var last] && place <= last.End)
            {
                runs[^1] = (last.First, place + count - 1 + width);
            }
            else
            {
                runs.Add((place, place + count - 1 + width));
            }
        }

        return runs;
    }
}
