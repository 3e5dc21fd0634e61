using System.Collections.Concurrent;

namespace DistributedMining.Core.Serialization;

/// <summary>
/// The types of users' own jobs, which may travel by their fields. No message can name one: it is decoded only as the declared type of
/// a field, or by code that was given that type.
/// </summary>
internal static class UserTypes
{
    private static readonly ConcurrentDictionary<Type, bool> Allowed = new();
    private static readonly Type[] Collections = [typeof(List<>), typeof(HashSet<>), typeof(Dictionary<,>), typeof(SortedDictionary<,>),
        typeof(IReadOnlyList<>), typeof(IReadOnlyDictionary<,>), typeof(KeyValuePair<,>), typeof(Nullable<>)];

    private static readonly Type[] Values = [typeof(string), typeof(decimal), typeof(Int128), typeof(UInt128), typeof(DateTime),
        typeof(DateOnly), typeof(DateTimeOffset), typeof(TimeSpan), typeof(Guid)];

    public static bool Contains(Type type) => Allowed.ContainsKey(type);

    /// <summary>Allows some types and all that their fields hold, or none if any of those can't travel.</summary>
    public static void Allow(params Type[] roots)
    {
        HashSet<Type> found = [];
        Array.ForEach(roots, root => Visit(root, root.Name, found));
        foreach (Type type in found)
        {
            Allowed[type] = true;
        }
    }

    private static void Visit(Type type, string place, HashSet<Type> found)
    {
        if (type.IsPrimitive || type.IsEnum || Values.Contains(type) || (ProductTypes.Owns(type) && ProductTypes.IsStored(type)))
        {
            return;
        }

        bool isTuple = type.IsValueType && type.IsAssignableTo(typeof(System.Runtime.CompilerServices.ITuple));
        if (type.IsSZArray || isTuple || (type.IsGenericType && Collections.Contains(type.GetGenericTypeDefinition())))
        {
            Array.ForEach(type.IsArray ? [type.GetElementType()!] : type.GenericTypeArguments, item => Visit(item, place, found));
            return;
        }

        if (!type.IsSealed || type.IsArray || type.IsAssignableTo(typeof(Delegate))
            || type.Namespace?.Split('.')[0] is "System" or "Microsoft")
        {
            throw MiningException.Usage($"{place} can't travel between silos, since it is of type {type.Name}. Use sealed types of "
                + "your own, numbers, texts, arrays, lists and dictionaries, or mark the field [NonSerialized].");
        }

        if (found.Add(type))
        {
            Array.ForEach(SerializedField.Of(type), field => Visit(field.Info.FieldType, $"{type.Name}.{field.Name}", found));
        }
    }
}
