"""Two exams that share a student need different slots. Few exams move as students enrol and drop out."""

from collections import Counter, defaultdict

from dynmis import DynamicColoring

slots = DynamicColoring[str]()
courses: dict[str, set[str]] = defaultdict(set)  # by student
shared: Counter[frozenset[str]] = Counter()  # students, by pair of exams


def enrol(student: str, exam: str) -> dict[str, int]:
    """Returns the exams that got a new slot."""
    others = sorted(courses[student] - {exam})
    if exam not in courses[student]:
        shared.update(frozenset([exam, other]) for other in others)
    courses[student].add(exam)
    return slots.add_node(exam, others)


def drop(student: str, exam: str) -> dict[str, int]:
    courses[student].remove(exam)
    with slots.batch() as moved:
        for other in sorted(courses[student]):
            shared[frozenset([exam, other])] -= 1
            if not shared[frozenset([exam, other])]:
                slots.remove_edge(exam, other)
    return moved


if __name__ == "__main__":
    for student, exam in [
        (1, "algebra"),
        (1, "botany"),
        (2, "botany"),
        (2, "chemistry"),
        (2, "algebra"),
        (3, "drama"),
    ]:
        print(f"student {student} takes {exam}:", enrol(f"s{student}", exam))
    print("student 2 drops chemistry:", drop("s2", "chemistry"))
    print(f"{len(slots)} exams in {slots.colors} slots")
