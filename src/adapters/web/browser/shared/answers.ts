// What the public routes answer, as far as the pages read it.

export interface Current {
  sessionId: string;
  userId: string;
  username: string;
  roles: string[];
  loginTime: string;
  remainingTime: number;
}

export interface Accounts {
  accounts: { alias: string; userId: string; username: string }[];
  nextAlias: string | null;
}

export interface SessionRow {
  sessionId: string;
  userId: string;
  username: string;
  loginTime: string;
  lastAccessTime: string;
  ipAddress: string | null;
  userAgent: string | null;
  remainingTime: number;
}

export interface AuditRow {
  eventId: string;
  eventType: string;
  sessionId: string | null;
  userId: string | null;
  ipAddress: string | null;
  userAgent: string | null;
  eventTime: string;
  additionalInfo: { reason?: string; actor?: string; count?: number };
}

export interface Page<Row> {
  content: Row[];
  totalElements: number;
  totalPages: number;
  number: number;
}
