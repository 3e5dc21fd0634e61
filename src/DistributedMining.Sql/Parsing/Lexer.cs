using System.Text;

namespace DistributedMining.Sql.Parsing;

internal enum TokenKind
{
    Word,
    QuotedName,
    Text,
    Number,
    Symbol,
    End,
}

internal readonly record struct Token(TokenKind Kind, string Text, Place Place, int Start, int End)
{
    public bool Is(string text) => Kind is TokenKind.Word or TokenKind.Symbol && Text.Equals(text, StringComparison.OrdinalIgnoreCase);
}

/// <summary>Cuts SQL text into tokens, dropping space and comments.</summary>
internal sealed class Lexer(string sql, int firstLine = 1)
{
    private static readonly string[] LongSymbols = ["->>", "->", "<=", ">=", "<>", "!=", "==", "||", "::", "!~", "//", "**"];
    private Token last = new(TokenKind.End, "", default, 0, 0);
    private int position;
    private int line = firstLine;
    private int lineStart;

    private Place Here => new(line, position - lineStart + 1);

    public Token Next()
    {
        SkipSpace();
        (int start, Place place) = (position, Here);

        // In tags.0 the digits are a name, not a fraction.
        bool inPath = last.End == start
            && (last.Is(".") || (At(0) == '.' && (last.Kind is TokenKind.Word or TokenKind.QuotedName || last.Is("]"))));
        (TokenKind kind, string text) = position == sql.Length ? (TokenKind.End, "") : sql[position] switch
        {
            '\'' => (TokenKind.Text, Quoted("text")),
            '"' => (TokenKind.QuotedName, Quoted("name")),
            _ when inPath => IsWordPart(At(0)) ? (TokenKind.Word, Word()) : (TokenKind.Symbol, Symbol()),
            var c when char.IsAsciiDigit(c) || (c == '.' && char.IsAsciiDigit(At(1))) => (TokenKind.Number, Number()),
            var c when IsWordPart(c) => (TokenKind.Word, Word()),
            _ => (TokenKind.Symbol, Symbol()),
        };
        last = new Token(kind, text, place, start, position);
        return last;
    }

    private static bool IsSpace(char c) => char.IsWhiteSpace(c) || c == '\uFEFF';

    private static bool IsWordPart(char c) => char.IsAsciiLetterOrDigit(c) || c is '_' or '$' || (c > 127 && !IsSpace(c));

    private char At(int ahead) => position + ahead < sql.Length ? sql[position + ahead] : '\0';

    private void Advance()
    {
        if (sql[position++] == '\n')
        {
            (line, lineStart) = (line + 1, position);
        }
    }

    private void SkipSpace()
    {
        while (position < sql.Length)
        {
            int end = IsSpace(At(0)) ? position + 1
                : (At(0), At(1)) is ('-', '-') ? (sql.IndexOf('\n', position) is int newline and >= 0 ? newline : sql.Length)
                : (At(0), At(1)) is not ('/', '*') ? position
                : sql.IndexOf("*/", position + 2, StringComparison.Ordinal) is int close and >= 0 ? close + 2
                : throw new SqlMistakeException(Here, "This comment never ends. Close it with */.");
            if (end == position)
            {
                return;
            }

            while (position < end)
            {
                Advance();
            }
        }
    }

    private string Quoted(string what)
    {
        Place opening = Here;
        char quote = sql[position++];
        var text = new StringBuilder();
        while (At(0) != quote || At(1) == quote)
        {
            if (position == sql.Length)
            {
                throw new SqlMistakeException(opening, $"This {what} never ends. Close it with {quote}, and double a {quote} inside it.");
            }

            position += At(0) == quote ? 1 : 0;
            text.Append(At(0));
            Advance();
        }

        position++;
        return text.ToString();
    }

    private string Number()
    {
        (int start, Place place) = (position, Here);
        SkipDigits();
        if (At(0) == '.')
        {
            position++;
            SkipDigits();
        }

        if (At(0) is 'e' or 'E' && (char.IsAsciiDigit(At(1)) || (At(1) is '+' or '-' && char.IsAsciiDigit(At(2)))))
        {
            position += 2;
            SkipDigits();
        }

        return IsWordPart(At(0))
            ? throw new SqlMistakeException(place, "A number runs into a word here. Put a name that begins with a digit in double quotes.")
            : sql[start..position].Replace("_", "", StringComparison.Ordinal);
    }

    private void SkipDigits()
    {
        while (char.IsAsciiDigit(At(0)) || (At(0) == '_' && char.IsAsciiDigit(At(1))))
        {
            position++;
        }
    }

    private string Word()
    {
        int start = position;
        while (IsWordPart(At(0)))
        {
            position++;
        }

        return sql[start..position];
    }

    private string Symbol()
    {
        string symbol = Array.Find(LongSymbols, candidate => sql.AsSpan(position).StartsWith(candidate, StringComparison.Ordinal))
            ?? sql[position].ToString();
        position += symbol.Length;
        return symbol;
    }
}
