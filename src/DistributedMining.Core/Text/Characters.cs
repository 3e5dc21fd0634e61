using System.Buffers.Binary;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace DistributedMining.Core.Text;

internal enum CharacterKind : byte
{
    Separator,

    /// <summary>A letter or digit that joins its neighbours in a word.</summary>
    Word,

    /// <summary>A combining mark, which continues a word but starts none.</summary>
    Mark,

    /// <summary>A character of a script that is usually written without spaces.</summary>
    Unspaced,

    /// <summary>An emoji, which is a token by itself.</summary>
    Emoji,

    /// <summary>A soft hyphen, a joiner, a variation selector or the like, which is read as if it were absent.</summary>
    Invisible,
}

/// <summary>A character's folded case and what else the tokeniser needs to know of it, in one word.</summary>
internal readonly record struct Folding(ulong Bits)
{
    public const int MaxLength = 6;

    /// <summary>Of the folded case in UTF-8, which the lowest bytes of <see cref="Bits"/> hold.</summary>
    public int Length => (byte)(Bits >> 48);

    public CharacterKind Kind => (CharacterKind)((Bits >> 56) & 0x7F);

    /// <summary>Whether NFKC leaves it alone, whatever settled characters surround it.</summary>
    public bool IsSettled => (long)Bits < 0;

    public static Folding Of(string folded, CharacterKind kind, bool isSettled)
    {
        Span<byte> bytes = stackalloc byte[sizeof(ulong)];
        bytes[MaxLength] = (byte)Encoding.UTF8.GetBytes(folded, bytes[..MaxLength]);
        bytes[^1] = (byte)((int)kind | (isSettled ? 0x80 : 0));
        return new Folding(BinaryPrimitives.ReadUInt64LittleEndian(bytes));
    }
}

/// <summary>What the tokeniser needs to know of each code point.</summary>
internal sealed class Characters
{
    private const char IotaSubscript = '\u0345';

    private static readonly (int First, int Last)[] Unspaced =
    [
        (0x0E00, 0x0EFF), // Thai, Lao
        (0x1000, 0x109F), (0xA9E0, 0xA9FF), (0xAA60, 0xAA7F), // Myanmar
        (0x1780, 0x17FF), // Khmer
        (0x3040, 0x30FF), (0x31F0, 0x31FF), (0x1AFF0, 0x1B16F), // kana
        (0x3005, 0x3007), (0x3021, 0x3029), (0x3038, 0x303B), (0x3400, 0x9FFF), (0xF900, 0xFAFF), (0x20000, 0x3FFFF), // Han
    ];

    // Filled as characters are met, each in one write. Threads that race write the same value.
    private readonly ulong[] basicPlane = new ulong[0x10000];
    private readonly bool isFirstVersion;

    private Characters(bool isFirstVersion) => this.isFirstVersion = isFirstVersion;

    public static Characters Current { get; } = new(isFirstVersion: false);

    /// <summary>For <see cref="TokenRules.FirstVersion"/>.</summary>
    public static Characters FirstVersion => field ??= new(isFirstVersion: true);

    public static CharacterKind KindOf(Rune character) => Current.Describe(character.Value).Kind;

    /// <summary>Unicode's default ignorable code points, and the skin tones of emoji.</summary>
    public static bool IsInvisible(int codePoint) => codePoint is 0xAD or 0x34F or 0x61C or (>= 0x180B and <= 0x180F)
        or (>= 0x200B and <= 0x200F) or (>= 0x202A and <= 0x202E) or (>= 0x2060 and <= 0x206F) or (>= 0xFE00 and <= 0xFE0F) or 0xFEFF
        or (>= 0x1F3FB and <= 0x1F3FF) or (>= 0xE0000 and <= 0xE0FFF);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Folding Describe(int codePoint) =>
        codePoint < 0x10000 && basicPlane[codePoint] is not 0 and ulong known ? new Folding(known) : Learn(codePoint);

    private static string Lower(Rune character) => character.Value switch
    {
        'ς' => "σ", // Both are the lower case of Σ.
        'İ' => "i", // The invariant culture leaves it as it is.
        _ => Rune.ToLowerInvariant(character).ToString(),
    };

    /// <summary>Unicode's full case folding, except that the dotted and the dotless i are one letter.</summary>
    private static string Fold(Rune character)
    {
        if (character.Value is 'ß' or 'ẞ' or 'ı' or 'İ')
        {
            return character.Value is 'ß' or 'ẞ' ? "ss" : "i";
        }

        if (!Rune.IsLower(character) && Rune.GetUnicodeCategory(character) != UnicodeCategory.TitlecaseLetter
            && character.Value != IotaSubscript)
        {
            return Lower(character);
        }

        // These letters have no capital of one character, so they fold to the parts that their capitals are written with.
        string parts = character.ToString().Normalize(NormalizationForm.FormD);
        return parts.Contains(IotaSubscript, StringComparison.Ordinal) ? parts.Replace(IotaSubscript, 'ι').Normalize().ToLowerInvariant()
            : Rune.IsLower(character) && Rune.ToUpperInvariant(character) == character ? parts
            : Lower(Rune.ToUpperInvariant(character));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Folding Learn(int codePoint)
    {
        var character = new Rune(codePoint);
        UnicodeCategory category = Rune.GetUnicodeCategory(character);
        bool isMark = category is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark or UnicodeCategory.EnclosingMark;

        // In the basic plane, only marks and Hangul's letters combine with what precedes them. One that is unknown here may be a mark.
        bool isSettled = character.IsBmp && !isMark && category != UnicodeCategory.OtherNotAssigned && codePoint >> 8 != 0x11
            && character.ToString().IsNormalized(NormalizationForm.FormKC);
        var folding = Folding.Of(isFirstVersion ? Lower(character) : Fold(character), Classify(character, category, isMark), isSettled);
        if (character.IsBmp)
        {
            basicPlane[codePoint] = folding.Bits;
        }

        return folding;
    }

    private CharacterKind Classify(Rune character, UnicodeCategory category, bool isMark) => character.Value switch
    {
        var code when !isFirstVersion && IsInvisible(code) => CharacterKind.Invisible,
        (>= 0x231A and <= 0x231B) or (>= 0x23E9 and <= 0x23FA) or (>= 0x2600 and <= 0x27BF) or (>= 0x2B00 and <= 0x2B55)
            or (>= 0x1F000 and <= 0x1FAFF)
            when !isFirstVersion && category is UnicodeCategory.OtherSymbol or UnicodeCategory.OtherNotAssigned => CharacterKind.Emoji,
        _ when !isMark && !Rune.IsLetter(character) && !Rune.IsNumber(character) => CharacterKind.Separator,
        var code when Unspaced.Any(range => range.First <= code && code <= range.Last) => CharacterKind.Unspaced,
        _ => isMark ? CharacterKind.Mark : CharacterKind.Word,
    };
}
