using System.Buffers;
using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Repeats;

/// <summary>A text as its lines, or as its paragraphs, which blank lines end. Two are equal if their words are.</summary>
internal sealed class LineUnits(TokenRules rules, int minWords, bool areParagraphs) : TextUnits
{
    private static readonly SearchValues<byte> Blanks = SearchValues.Create(" \t\r\n\f\v"u8);

    private readonly Tokenizer tokenizer = new(rules);
    private readonly List<TextRange> units = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Read(ReadOnlySpan<byte> text)
    {
        units.Clear();
        bool isInParagraph = false;
        for (int start = 0, end; start <= text.Length; start = end + (text[end..].StartsWith("\r\n"u8) ? 2 : 1))
        {
            end = text[start..].IndexOfAny((byte)'\r', (byte)'\n') is int length and >= 0 ? start + length : text.Length;
            bool hasText = areParagraphs && text[start..end].ContainsAnyExcept(Blanks);
            if (hasText && isInParagraph)
            {
                units[^1] = units[^1] with { End = end };
            }
            else if (hasText || !areParagraphs)
            {
                units.Add(new TextRange(start, end));
            }

            isInParagraph = hasText;
        }

        return units.Count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void List(ReadOnlySpan<byte> text, int row, int firstPlace, List<Occurrence> occurrences)
    {
        for (int unit = 0; unit < units.Count; unit++)
        {
            if (units[unit].Length > 0 && tokenizer.Split(units[unit].Of(text)) >= minWords)
            {
                UInt128 hash = XxHash128.HashToUInt128(MemoryMarshal.AsBytes(tokenizer.Hashes()));
                occurrences.Add(new Occurrence((ulong)hash, (uint)(hash >> 64), row, firstPlace + unit));
            }
        }
    }

    /// <summary>A cut takes the break after it, or at the end the one before. If only blanks would be left, they go too.</summary>
    public override List<TextRange> Cuts(ReadOnlySpan<byte> text, ReadOnlySpan<int> marks, bool keepsFirst)
    {
        List<TextRange> cuts = RunsToCut(marks, 1, keepsFirst).ConvertAll(run => run.End < units.Count
            ? new TextRange(units[run.First].Start, units[run.End].Start)
            : new TextRange(run.First > 0 ? units[run.First - 1].End : 0, units[^1].End));
        int done = 0;
        foreach (TextRange cut in cuts)
        {
            if (text[done..cut.Start].ContainsAnyExcept(Blanks))
            {
                return cuts;
            }

            done = cut.End;
        }

        return cuts is [] || text[done..].ContainsAnyExcept(Blanks) ? cuts : [new TextRange(0, text.Length)];
    }

    public override List<FirstOccurrence> Firsts(ReadOnlySpan<byte> text, ReadOnlySpan<int> marks, int minDocuments)
    {
        List<FirstOccurrence> firsts = [];
        for (int unit = 0; unit < marks.Length; unit++)
        {
            if (marks[unit] >= minDocuments)
            {
                firsts.Add(new FirstOccurrence(units[unit], marks[unit]));
            }
        }

        return firsts;
    }
}
